"""The formulas of correlations, as they are printed."""

import re

from stdb.common.names import System
from stdb.models.printable.equations import POWER_LAW, Equation
from stdb.reporting.latex import Text


def symbol(name: str) -> Text:
    r"""Return the symbol of a coefficient.

    >>> symbol("sigma0").latex, symbol("A1_23").latex, symbol("Tc_1").latex
    ('$\\sigma_{0}$', '$A_{1,23}$', '$T_{\\mathrm{c},1}$')
    """
    letter, *indices = re.findall(r"sigma|[A-Za-z]|\d+", name)
    subscript = ",".join(indices).replace("c", r"\mathrm{c}")
    letter = letter.replace("sigma", r"\sigma")
    return Text(name, f"${letter}_{{{subscript}}}$" if indices else f"${letter}$")


def formula(equation: Equation, system: System) -> Text:
    """Return an equation in symbols, with the meaning of its variables."""
    values = equation.values
    if equation.form == POWER_LAW:
        terms = [r"\sigma_0", r"\sigma_1 t", r"\sigma_2 t^2"]
        terms = [term for k, term in enumerate(terms) if f"sigma{k}" in values]
        if len(terms) == 1:
            return Text.of(r"$\sigma = \sigma_0 (1 - T/T_\mathrm{c})^n$")
        return Text.of(rf"$\sigma = ({' + '.join(terms)}) t^n$, with $t = 1 - T/T_\mathrm{{c}}$")

    def coefficient(constant: str, slope: str, index: str) -> str:
        if equation.is_isotherm:
            return f"{constant}_{{{index}}}"
        return f"({constant}_{{{index}}} + {slope}_{{{index}}} (T - T_0))"

    if len(system) == 2:
        text = r"$\sigma = x_1 \sigma_1 + x_2 \sigma_2 + x_1 x_2 \sum_k "
        text += coefficient("A", "B", "k") + " (x_1 - x_2)^k$"
    else:
        text = r"$\sigma = \sum_i x_i \sigma_i + \sum_{i<j} x_i x_j \sum_k "
        text += coefficient("A", "B", "k,ij") + " (x_i - x_j)^k + x_1 x_2 x_3 ("
        factors = ["", " (x_1 - x_2)", " (x_2 - x_3)"]
        text += " + ".join(coefficient("C", "D", str(k)) + f for k, f in enumerate(factors)) + ")$"
    if not equation.is_isotherm:
        text += r", with $\sigma_i = \sigma_{0,i} (1 - T/T_{\mathrm{c},i})^{n_i}$"
    fluids = ", ".join(f"$x_{number}$ of @" for number in range(1, len(system) + 1))
    text += f". The liquid has the mole fractions {fluids}. A coefficient that is not listed is 0"
    return Text.of(text, *system)
