"""Weighted least squares in steps, which ends with rounded coefficients and their covariance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from stdb.common.array_types import Floats
from stdb.common.records import Points
from stdb.common.text import format_count
from stdb.models.core.base import TooFewPoints
from stdb.models.core.least_squares import (
    LeastSquaresFit,
    numerical_jacobian,
    tension_uncertainty,
    weighted_fit,
)
from stdb.models.printable.equations import Equation, tension

# These are choices.
_EQUAL_U = 1e-4  # N/m, where no U is stated; it only says when a further term is worth having
_ROUNDING_SHARE = 0.05  # of the points' scatter, by which rounding may move the equation
_ROUNDING_FLOOR = 5e-4  # mN/m, by which it may always move it
_MAX_DIGITS = 9


@dataclass(frozen=True)
class Weighting:
    """The points of one equation, each with the U that weights it."""

    points: Points
    is_stated: bool  # if not, U gives only relative weights
    note: str

    @classmethod
    def of(cls, points: Points) -> Self:
        unstated_count = int(np.isnan(points.U).sum())
        if unstated_count == len(points):
            note = (
                "The points have equal weights, and the standard errors follow from their scatter."
            )
            return cls(replace(points, U=np.full(len(points), _EQUAL_U)), False, note)
        note = "The points are weighted by their stated uncertainties"
        if unstated_count:
            note += f"; for {format_count(unstated_count, 'point')} without one, it is assumed"
        return cls(replace(points, U=tension_uncertainty(points)), True, f"{note}.")

    def min_points(self, n_coefficients: int) -> int:
        """Return how many points a fit needs. It needs one more if the scatter is all it has."""
        return n_coefficients + (1 if self.is_stated else 2)


@dataclass(frozen=True)
class Coefficients:
    """The coefficients that the steps of a fit have found so far.

    Each step holds the earlier coefficients fixed, and inherits their errors.
    """

    form: str
    values: dict[str, float] = field(default_factory=dict)
    decimals: dict[str, int] = field(default_factory=dict)
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))  # if every U is right
    chi_square: float = 0
    degrees_of_freedom: int = 0
    last_step: LeastSquaresFit | None = None

    def holding(self, constants: Mapping[str, float]) -> Self:
        """Return these coefficients with further ones that have no error."""
        texts = {name: f"{value:.6f}".rstrip("0") for name, value in constants.items()}
        return replace(
            self,
            values=self.values | {name: float(text) for name, text in texts.items()},
            decimals=self.decimals | {name: len(t.partition(".")[2]) for name, t in texts.items()},
            covariance=np.pad(self.covariance, (0, len(constants))),
        )

    @np.errstate(all="ignore")
    def fitting(self, start: Mapping[str, float], points: Points, *, exact: bool = False) -> Self:
        """Return these coefficients with those of `start`, which are fitted to the points.

        With `exact`, the points are calculated values, and the new coefficients get no error.
        """
        names, held = [*self.values, *start], list(self.values.values())
        sigma, u = 1e3 * points.value, 1e3 * points.U / 2

        def calculate(vector: Floats) -> Floats:
            return tension(self.form, dict(zip(names, vector, strict=True)), points.T, points.x)

        def calculate_new(vector: Floats) -> Floats:
            return calculate(np.append(held, vector))

        step = weighted_fit(calculate_new, list(start.values()), sigma, 2 * u, weights_only=True)
        jacobian = numerical_jacobian(calculate, np.append(held, step.values)) / u
        by_held, by_new = np.split(np.nan_to_num(jacobian), [len(held)])
        covariance = np.linalg.inv(by_new @ by_new.T)
        sensitivity = np.vstack([np.eye(len(held)), -covariance @ by_new @ by_held.T])
        joint = sensitivity @ self.covariance @ sensitivity.T
        joint[len(held) :, len(held) :] += covariance
        scatter = float(np.sqrt(np.mean((sigma - step.calculated) ** 2)))
        tolerance = max(_ROUNDING_SHARE * scatter, _ROUNDING_FLOOR)
        # Two digits of the standard error are the least, and more if the equation would move.
        places = np.array(list(map(decimal_places, np.sqrt(np.diag(covariance)))))
        for _ in range(_MAX_DIGITS):
            rounded = np.array(list(map(round, step.values.tolist(), places.tolist())))
            if np.abs(calculate_new(rounded) - step.calculated).max() <= tolerance:
                break
            places += 1
        return replace(
            self,
            values=self.values | dict(zip(start, (rounded + 0.0).tolist(), strict=True)),
            decimals=self.decimals | dict(zip(start, places.tolist(), strict=True)),
            covariance=np.pad(self.covariance, (0, len(start))) if exact else joint,
            chi_square=self.chi_square + (0 if exact else step.cost),
            degrees_of_freedom=self.degrees_of_freedom + (0 if exact else len(u) - len(start)),
            last_step=step,
        )

    def equation(self, points: Points, weighting: Weighting, notes: list[str]) -> Equation:
        """Return the finished equation. `points` are those of the last step.

        The errors grow if the points scatter more than their stated U allows, and never shrink.
        """
        assert self.last_step
        scale = max(self.chi_square / self.degrees_of_freedom, 1 if weighting.is_stated else 1e-12)
        deviations = 1e3 * points.value - tension(self.form, self.values, points.T, points.x)
        variance = (deviations**2).sum() / (len(points) - len(self.last_step.values))
        return Equation(
            self.form,
            self.values,
            scale * self.covariance,
            self.decimals,
            points.ids.tolist(),
            [float(points.T.min()), float(points.T.max())],
            [points.x.min(axis=1).tolist(), points.x.max(axis=1).tolist()],
            {
                "standard": math.sqrt(variance),
                "mean": float(np.abs(deviations).mean()),
                "largest": float(np.abs(deviations).max()),
            },
            [*notes, weighting.note],
        )


def decimal_places(uncertainty: float) -> int:
    """Return the decimal places that show two significant digits of an uncertainty.

    >>> decimal_places(0.186), decimal_places(0.0996), decimal_places(14.0)
    (2, 2, 0)
    """
    return max(1 - int(f"{uncertainty:.1e}".partition("e")[2]), 0)


def require_points(count: int, needed: int, what: str) -> None:
    """Raise TooFewPoints unless there are enough of `what`, such as "temperatures"."""
    if count < needed:
        raise TooFewPoints(f"the fit needs at least {needed} {what}, and has {count}")
