"""What a pure fluid is fitted to where a model has to serve its whole liquid range."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stdb.models import power_law
from stdb.models.base import Evidence, MissingInput
from stdb.naming import System
from stdb.records import Constants, Estimate, Fit, Points

_STEP_K = 10.0
_HIGHEST_REDUCED_TEMPERATURE = 0.95  # correlations are least reliable nearer to Tc
_RELATIVE_U = 0.02


@dataclass(frozen=True)
class Targets:
    """The measurements, and beyond their range the values of a published correlation.

    Those values have negative keys, and are never stored.
    """

    points: Points
    correlation: Fit | None

    def credited(self, estimate: Estimate) -> Estimate:
        count = int((self.points.ids < 0).sum())
        if not (count and self.correlation):
            return estimate
        credit = f"fitted to {count} values of the correlation {self.correlation.label}"
        if count < len(self.points):
            credit += ", beside the measurements"
        return replace(estimate, note="; ".join(filter(None, [credit, estimate.note])))


def covered_fluids(evidence: Evidence, suits: Callable[[Constants], object]) -> list[System]:
    """Those with measurements, and those with a correlation for which `suits` does not raise."""
    found = set(evidence.systems("measurements", blends=False))
    for system in evidence.systems_published("power-law"):
        with suppress(MissingInput):
            suits(evidence.constants(*system))
            found.add(system)
    return sorted(found)


def targets(system: System, evidence: Evidence) -> Targets:
    points = evidence.points("measurements", system)
    correlation = evidence.published(system, "power-law")
    if correlation is None or correlation.estimate.T_range is None:
        return Targets(points, None)
    values, (low, high) = correlation.estimate.values, correlation.estimate.T_range
    low = max(low, evidence.constants(system[0]).Tt or 0, 0.3 * values["Tc"])
    high = min(high, _HIGHEST_REDUCED_TEMPERATURE * values["Tc"])
    T = np.linspace(low, high, max(int((high - low) / _STEP_K) + 1, 5) if high > low else 0)
    sigma = power_law.tension(values, T)
    wanted = sigma > 0
    if len(points):
        wanted &= (points.T.min() - _STEP_K / 2 > T) | (points.T.max() + _STEP_K / 2 < T)
    keys, none = -1 - np.arange(len(T)), np.zeros(len(T), dtype=np.int64)
    made = Points(keys, T, np.ones((1, len(T))), sigma, _RELATIVE_U * sigma, none, none > 0)
    return Targets(Points.joined([points, made[wanted]]), correlation)
