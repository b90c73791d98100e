"""The pure Peng-Robinson fluid in reduced form, which is the same for all fluids.

Its saturated states depend only on θ = a/(bRT). The distance from the critical point is measured by
q = √(1 − θc/θ). Gradient theory gives σ = √(a c) G(q)/b², so the influence parameter c that matches
a known σ needs no iteration. All quantities here are dimensionless. The equation is that of Peng
and Robinson 1976, with Ωa and Ωb not rounded.

The Chebyshev series are stored in `reduced_fluid.json`, and tests/thermo/test_square_gradient.py
derives them again. If they were fitted at run time, the processor's rounding errors near the
critical point would spread over all q. Stored fits depend on exactly these digits.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev

from stdb.common.array_types import Floats
from stdb.thermo.peng_robinson import PengRobinson

_MAX_Q = 0.97  # q at about 0.13 Tc


@cache
def _series(name: str) -> Chebyshev:
    stored = json.loads(Path(__file__).with_suffix(".json").read_text("utf-8"))[name]
    return Chebyshev(stored["coefficients"], stored["domain"])


def _evaluate_series(name: str, x: Floats) -> Floats:
    """Return the value of a stored series at x, by Clenshaw's recurrence.

    For a single state, plain floats give the same digits much faster than arrays.
    """
    offset, scale, (first, *higher) = _series_as_floats(name)
    u = offset + scale * (x.item() if np.size(x) == 1 and isinstance(x, np.ndarray) else x)
    twice_u, last, previous = 2 * u, 0 * u, 0 * u
    for coefficient in reversed(higher):
        last, previous = twice_u * last - previous + coefficient, last
    return np.asarray(u * last - previous + first).reshape(np.shape(x))


@cache
def _series_as_floats(name: str) -> tuple[float, float, list[float]]:
    """Return the offset and scale that map x to [−1, 1], and the coefficients of a series."""
    offset, scale = _series(name).mapparms()
    return float(offset), float(scale), np.asarray(_series(name).coef, float).tolist()


def tension(q: Floats) -> Floats:
    """Return the reduced surface tension G = σ b²/√(a c), for q from 0 to 0.97, and NaN above.

    The stored series is that of ln(G/q³).

    >>> tension(np.array([0.0, 0.5, 0.98])).round(5).tolist()
    [0.0, 0.04931, nan]
    """
    return np.asarray(np.exp(_evaluate_series("tension", _nan_above_range(q))) * q**3)


def packing_difference(q: Floats) -> Floats:
    """Return the difference of packing fractions b (ρ′ − ρ″), for q from 0 to 0.97, and NaN above.

    The stored series is that of this difference divided by q.

    >>> packing_difference(np.array([0.0, 0.5, 0.98])).round(5).tolist()
    [0.0, 0.59377, nan]
    """
    return np.asarray(_evaluate_series("packing", _nan_above_range(q)) * q)


def critical_distance(delta_packing: Floats) -> Floats:
    """Return the q at which b (ρ′ − ρ″) has this value, from 0 to 0.98, and NaN above.

    This is the inverse of `packing_difference`.

    >>> critical_distance(np.array([0.0, 0.59377, 1.0])).round(4).tolist()
    [0.0, 0.5, nan]
    """
    q = _evaluate_series("critical_distance", delta_packing) * delta_packing
    return np.where(delta_packing <= _series("critical_distance").domain[1], q, np.nan)


def _nan_above_range(q: Floats) -> Floats:
    return np.where(q <= _MAX_Q, q, np.nan)


def reduced_temperature(eos: PengRobinson, q: Floats) -> Floats:
    """Return the T/Tc [component, state] at which each pure component has this q, for 0 ≤ q < 1.

    With α = (1 + m (1 − √Tr))², θ/θc = α/Tr, so √Tr = (1 + m)/(m + 1/√(1 − q²)).

    >>> r32 = PengRobinson(np.array([[351.26]]), np.array([[5.782e6]]), np.array([[0.2769]]))
    >>> reduced_temperature(r32, np.array([0.0, 0.5])).round(4).tolist()
    [[1.0, 0.8465]]
    """
    return np.asarray(((1 + eos.m) / (eos.m + 1 / np.sqrt(1 - q * q))) ** 2)


def critical_distance_at(eos: PengRobinson, Tr: Floats) -> Floats:
    """Return q [component, state] at Tr = T/Tc > 0. Above Tc it is 0.

    This is the inverse of `reduced_temperature`.

    >>> r32 = PengRobinson(np.array([[351.26]]), np.array([[5.782e6]]), np.array([[0.2769]]))
    >>> critical_distance_at(r32, np.array([0.8465, 1.1])).round(3).tolist()
    [[0.5, 0.0]]
    """
    root = (1 + eos.m) / np.sqrt(np.minimum(Tr, 1)) - eos.m
    return np.asarray(np.sqrt(np.maximum(1 - 1 / root**2, 0)))
