"""A curve as one C or Python source file without dependencies."""

from pathlib import Path

from stdb.common.curves import STATUSES_WITH_VALUE, Curve
from stdb.reporting.source_files import C_PREAMBLE, SourceFile, format_numbers, format_spans

_C_TEMPLATE = """\
{header}

{preamble}

#define PIECES_{name} {count}

static const double {name}_knots[PIECES_{name} + 1] = {{
{knots}
}};

/* For each piece, the coefficients of T - knot, highest power first. */
static const double {name}_sigma[PIECES_{name}][6] = {{
{sigma}
}};

static const double {name}_U[PIECES_{name}][6] = {{
{U}
}};

/* 0 ok, 1 extrapolated, 2 no value */
static const char {name}_statuses[PIECES_{name}] = {{
{statuses}
}};

static int {name}_piece(double T)
{{
    int low = 0, high = PIECES_{name};
    if (!(T >= {name}_knots[low] && T < {name}_knots[high])) return -1;
    while (high - low > 1) {{
        int middle = (low + high) / 2;
        if (T < {name}_knots[middle]) high = middle; else low = middle;
    }}
    return low;
}}

static double {name}_evaluate(const double table[][6], double T, int slope)
{{
    int piece = {name}_piece(T), k;
    double total = 0;
    if (piece < 0) return NAN;
    for (k = 0; k < 6 - slope; k++)
        total = total * (T - {name}_knots[piece]) + table[piece][k] * (slope ? 5 - k : 1);
    return total;
}}

double {name}(double T) {{ return {name}_evaluate({name}_sigma, T, 0); }}

double {name}_derivative(double T) {{ return {name}_evaluate({name}_sigma, T, 1); }}

double {name}_uncertainty(double T) {{ return {name}_evaluate({name}_U, T, 0); }}

int {name}_status(double T)
{{
    int piece = {name}_piece(T);
    return piece < 0 ? 2 : {name}_statuses[piece];
}}
"""

_PYTHON_TEMPLATE = '''\
{header}

from bisect import bisect_right
from math import nan as NAN

T_RANGE = {T_range!r}

_KNOTS = (
{knots}
)

# For each piece, the coefficients of T - knot, highest power first.
_SIGMA = (
{sigma}
)

_U = (
{U}
)

_STATUSES = (
{statuses}
)


def sigma_status(T):
    """0 ok, 1 extrapolated, 2 no value."""
    return _STATUSES[bisect_right(_KNOTS, T) - 1] if T_RANGE[0] <= T <= T_RANGE[1] else 2


def _piece(table, T):
    if sigma_status(T) == 2:
        raise ValueError(f"no surface tension at {{T}} K; this file's header gives its range")
    piece = bisect_right(_KNOTS, T) - 1
    return (T - _KNOTS[piece], *table[piece])


def sigma(T):
    x, a, b, c, d, e, f = _piece(_SIGMA, T)
    return ((((a * x + b) * x + c) * x + d) * x + e) * x + f


def sigma_derivative(T):
    x, a, b, c, d, e, _ = _piece(_SIGMA, T)
    return (((5 * a * x + 4 * b) * x + 3 * c) * x + 2 * d) * x + e


def sigma_uncertainty(T):
    x, a, b, c, d, e, f = _piece(_U, T)
    return ((((a * x + b) * x + c) * x + d) * x + e) * x + f
'''


def source_code(curve: Curve, path: Path) -> str:
    """Return the curve as C or Python source code, depending on the suffix of `path`."""
    file = SourceFile.at(path, "curve")
    statuses = [
        STATUSES_WITH_VALUE.index(s) if s in STATUSES_WITH_VALUE else 2
        for s in curve._statuses[1:-1]
    ]
    return (_C_TEMPLATE if file.is_c else _PYTHON_TEMPLATE).format(
        header=_header(curve, file),
        preamble=C_PREAMBLE,
        name=file.function,
        count=len(statuses),
        T_range=curve.T_range,
        knots=format_numbers(curve._knots),
        sigma=file.table(curve._sigma_coefficients),
        U=file.table(curve._U_coefficients),
        statuses=format_numbers(statuses),
    )


def _header(curve: Curve, file: SourceFile) -> str:
    (low, high), name = curve.T_range, file.function
    samples = [
        f"  {T:8.2f} {1e3 * curve(T):12.3f} {1e3 * curve.uncertainty(T):9.3f}  {curve.status(T)}"
        for T in (round(low + (high - low) * tenth / 10, 2) for tenth in range(1, 10))
        if curve.status(T) in STATUSES_WITH_VALUE
    ]
    usage = [
        f"{name}(T) in N/m, with T in K",
        f"{name}_derivative(T) in N/(m K)",
        f"{name}_uncertainty(T) in N/m: U, expanded (k = 2); NaN if the model states none",
        f"{name}_status(T): 0 ok, 1 extrapolated, 2 no value",
        "",
        f"Range: {format_spans([curve.T_range], 'K')}. {file.out_of_range_text}",
        f"Gaps: {format_spans(curve.gaps, 'K')}",
        f"Extrapolated: {format_spans(curve.extrapolated, 'K')}",
        "",
        "      T, K  sigma, mN/m   U, mN/m",
        *samples,
    ]
    title = "Surface tension along the bubble line"
    return file.header(curve, title, "Mole fractions of the liquid", usage)
