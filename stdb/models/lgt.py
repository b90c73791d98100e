"""Peng-Robinson with linear gradient theory (Wang et al. 2023).

A pure fluid's fit holds E and F of its influence parameter. A pair's fit holds l12, and stands on
the two pure fits and on k12. Valid from the triple point to the critical point.
"""

from dataclasses import dataclass

import numpy as np

from stdb.models import influence, l12
from stdb.models.base import Evidence, Knowledge, Prediction, Predictor, States, TensionModel
from stdb.models.fitting import enough, scatter_variance, variance
from stdb.models.mixture import Mixture, Pair, mixture, pairs
from stdb.naming import System, system_name
from stdb.records import Estimate, Fit
from stdb.thermo.arrays import Floats, Status
from stdb.thermo.equilibrium import Equilibrium
from stdb.thermo.gradient import Reference, influence_weights, linear_integral, linear_tension

PURE_MODEL = "lgt"  # both reference densities are the same for one fluid


@dataclass(frozen=True)
class Interface:
    """All of the model but l12."""

    mixture: Mixture
    pure: list[Estimate]
    reference: Reference

    def terms(self, bulk: Equilibrium) -> tuple[Floats, Floats]:
        """The integral and the weights of `linear_tension`."""
        eos = self.mixture.eos
        E, F = np.array([[[fluid.values[name]] for fluid in self.pure] for name in "EF"])
        c = influence.scale(eos, bulk.T) * E * influence.distance(eos, bulk.T, bulk.x) ** F
        return linear_integral(eos.at(bulk.T), bulk), influence_weights(bulk, c, self.reference)

    def pair_states(self, bulk: Equilibrium, pair: Pair) -> l12.PairStates:
        first, second = bulk.liquid[pair[0]], bulk.liquid[pair[1]]
        x = np.where(first > 0, first / (first + second), 0)
        return l12.PairStates(bulk.T, x, self.mixture.eos.Tc[list(pair)])


@dataclass(frozen=True, kw_only=True)
class LinearGradientTheory(TensionModel):
    reference: Reference

    def subjects(self, evidence: Evidence) -> list[System]:
        return [s for s in super().subjects(evidence) if len(s) == 2 or self.name == PURE_MODEL]

    def fit(self, system: System, evidence: Evidence) -> Estimate:
        if len(system) == 1:
            return influence.fit_influence(system[0], evidence)
        interface, _ = self._interface(system, evidence)
        points = evidence.points("measurements", system)
        bulk = interface.mixture.saturate(States(points.T, points.x))
        usable = (bulk.status == Status.OK) & (points.x.min(axis=0) > 0)
        points = enough(points, usable, 3, "with both fluids present and a bubble point")
        bulk = interface.mixture.saturate(States(points.T, points.x))
        integral, weights = interface.terms(bulk)
        crossed = 1 - np.eye(2)[:, :, None]
        return l12.fit_l12(
            points,
            interface.pair_states(bulk, (0, 1)),
            lambda mismatch: linear_tension(integral, weights, crossed * mismatch),
        )

    def bind(self, system: System, knowledge: Knowledge) -> Predictor:
        interface, pure = self._interface(system, knowledge)
        binary = {place: knowledge.fit(pair, self.name) for place, pair in pairs(system).items()}
        fitted = {place: fit.estimate for place, fit in binary.items() if fit}
        # The fits that were made to this very system, or to all of its pairs.
        nearest = list(binary.values()) or pure
        measured = [fit.estimate for fit in nearest if fit]
        scatter = max(map(scatter_variance, measured)) if all(nearest) else np.nan

        def compute(states: States) -> Prediction:
            bulk = interface.mixture.saturate(states)
            integral, weights = interface.terms(bulk)
            mismatch = np.zeros((len(system), *weights.shape))
            for (i, j), estimate in fitted.items():
                mismatch[i, j] = l12.evaluate(estimate.values, interface.pair_states(bulk, (i, j)))
                mismatch[j, i] = mismatch[i, j]
            sigma = linear_tension(integral, weights, mismatch)
            spread = np.full(len(sigma), scatter)
            if np.isfinite(scatter):
                spread += _pure_variance(interface, bulk, sigma * weights / weights.sum(axis=0))
                for (i, j), estimate in fitted.items():
                    by_l12 = integral**2 * weights[i] * weights[j] / sigma
                    slopes = l12.slopes(estimate.values, interface.pair_states(bulk, (i, j)))
                    spread += variance(by_l12 * slopes, np.asarray(estimate.covariance))
            return Prediction(sigma, 2 * np.sqrt(spread), bulk.status, bulk)

        words = [
            f"{name}: {fit.label if fit else 'Eq. 43'}"
            for name, fit in zip(system, pure, strict=True)
        ]
        words += [
            f"{system_name(pair)}: {fit.label if (fit := binary[place]) else 'l12 = 0'}"
            for place, pair in pairs(system).items()
        ]
        return Predictor(
            compute,
            interface.mixture.constants,
            "; ".join(words),
            _common_range(nearest if all(nearest) else pure + nearest),
            interface.mixture.k12_origin,
            interface.mixture.highest_temperature,
        )

    def _interface(
        self, system: System, knowledge: Knowledge
    ) -> tuple[Interface, list[Fit | None]]:
        fluids = mixture(system, knowledge)
        fits = [knowledge.fit((fluid,), PURE_MODEL) for fluid in system]
        pure = [
            fit.estimate if fit else influence.generalised(constants)
            for fit, constants in zip(fits, fluids.constants, strict=True)
        ]
        return Interface(fluids, pure, self.reference), fits


def _pure_variance(interface: Interface, bulk: Equilibrium, shares: Floats) -> Floats:
    """From the errors of E and F; σ goes with each component's share of it times √c."""
    t = influence.distance(interface.mixture.eos, bulk.T, bulk.x)
    total = np.zeros(len(bulk.T))
    for fluid, share, distance in zip(interface.pure, shares, t, strict=True):
        if fluid.covariance is not None:
            slopes = np.array([share / fluid.values["E"], share * np.log(distance)]) / 2
            total += variance(slopes, fluid.covariance)
    return total


def _common_range(fits: list[Fit | None]) -> tuple[float, float] | None:
    ranges = [fit.estimate.T_range for fit in fits if fit and fit.estimate.T_range]
    return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None


MODELS = [
    LinearGradientTheory(
        name=PURE_MODEL,
        summary="Peng-Robinson with linear gradient theory, density-gradient reference",
        citation="Wang 2023, Eqs. 10, 18, 20 and 21",
        blends=True,
        units=influence.UNITS,
        reference="density-gradient",
    ),
    LinearGradientTheory(
        name="lgt-mole",
        summary="The same with the mole-fraction reference, and its own l12",
        citation="Wang 2023, Eqs. 22 and 23",
        blends=True,
        reference="mole-fraction",
    ),
]
