"""The binary parameter of the influence parameters, and the choice of its form.

The compact form has no poles:

    l12 = l0 + lT (Tr − 0.8) + lx (x1 − x2) + (lc + lcx (x1 − x2)) exp(20 (Tr − 1))

with Tr = T/(x1 Tc1 + x2 Tc2) held within the range of the data. Shorter forms drop its last terms.
"""

from collections.abc import Callable, Mapping

import numpy as np

from stdb.models.base import NoFit
from stdb.models.fitting import Solution, tension_uncertainty, weighted_fit
from stdb.models.mixture import PairStates
from stdb.models.series import series
from stdb.records import Estimate, Points
from stdb.thermo.arrays import Floats

_NAMES = ("l0", "lT", "lx", "lc", "lcx")
_FORMS = {
    "constant": ("l0",),
    "linear-t": ("l0", "lT"),
    "linear": ("l0", "lT", "lx"),
    "compact-t": ("l0", "lT", "lc"),
    "compact": _NAMES,
}
_POINTS_PER_PARAMETER = 3
_WORTHWHILE_GAIN = 0.95


def slopes(values: Mapping[str, float], states: PairStates) -> Floats:
    """The derivative of l12 by each of its parameters."""
    Tr = np.clip(states.reduced, values["Tr_min"], values["Tr_max"])
    skew, critical = 2 * states.x - 1, np.exp(20 * (Tr - 1))
    terms = dict(
        zip(_NAMES, (np.ones_like(Tr), Tr - 0.8, skew, critical, critical * skew), strict=True)
    )
    return np.array([terms[name] for name in values if name in terms])


def evaluate(values: Mapping[str, float], states: PairStates) -> Floats:
    coefficients = [value for name, value in values.items() if name in _NAMES]
    return np.asarray(sum(a * b for a, b in zip(coefficients, slopes(values, states), strict=True)))


def fit_l12(points: Points, states: PairStates, tension: Callable[[Floats], Floats]) -> Estimate:
    """Fit each form, and keep the one that best predicts whole series left out of its fit."""
    U, groups = tension_uncertainty(points), series(points)

    def limits(kept: Floats) -> dict[str, float]:
        return {"Tr_min": float(kept.min()), "Tr_max": float(kept.max())}

    def fitted(
        names: tuple[str, ...], kept: np.typing.NDArray[np.bool_]
    ) -> tuple[Solution, Floats]:
        terms = slopes(dict.fromkeys(names, 0.0) | limits(states.reduced[kept]), states)
        solution = weighted_fit(
            lambda p: tension(p @ terms)[kept], np.zeros(len(names)), points.value[kept], U[kept]
        )
        return solution, tension(solution.values @ terms)

    everything = np.ones(len(points), dtype=bool)
    scores = {}
    for form, names in _FORMS.items():
        if len(groups) < 2 or len(points) < _POINTS_PER_PARAMETER * len(names):
            continue
        predicted = np.empty(len(points))
        try:
            for group in groups:
                kept = everything.copy()
                kept[group] = False
                predicted[group] = fitted(names, kept)[1][group]
        except NoFit:
            continue
        scores[form] = float(np.mean(np.abs(np.nan_to_num(predicted) - points.value) / U))
    chosen = "constant"
    for form, score in scores.items():
        if score < _WORTHWHILE_GAIN * scores.get(chosen, np.inf):
            chosen = form
    best, _ = fitted(_FORMS[chosen], everything)
    return best.estimate(
        _FORMS[chosen],
        {},
        points,
        U,
        held=limits(states.reduced),
        form=chosen,
        series=len(groups),
        cross_validation=scores,
        scatter_mN_m=best.scatter(points.value),
    )
