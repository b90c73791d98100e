"""Peng-Robinson with linear gradient theory (Wang et al. 2023).

A pure fluid's fit holds E and F of its influence parameter. A pair's fit holds l12, and stands on
the two pure fits and on k12. Valid from the triple point to the critical point.
"""

from dataclasses import dataclass, replace

import numpy as np

from stdb.models import influence, l12
from stdb.models.base import Evidence, Knowledge, Prediction, Predictor, States, TensionModel
from stdb.models.fitting import enough, scatter_variance, variance
from stdb.models.interface import Interface
from stdb.models.mixture import Mixture, PairStates, common_range, mixture, pairs
from stdb.naming import System, system_name
from stdb.records import Estimate, Fit
from stdb.thermo.arrays import Floats
from stdb.thermo.equilibrium import Equilibrium
from stdb.thermo.gradient import Reference, linear_tension

PURE_MODEL = "lgt"  # both reference densities are the same for one fluid


@dataclass(frozen=True)
class Components:
    """All of the model but l12."""

    mixture: Mixture
    fits: list[Fit | None]
    estimates: list[Estimate]  # the fits' own, or else Eq. 43
    interface: Interface


@dataclass(frozen=True, kw_only=True)
class LinearGradientTheory(TensionModel):
    reference: Reference

    def subjects(self, evidence: Evidence) -> list[System]:
        return [s for s in super().subjects(evidence) if len(s) > 1 or self.name == PURE_MODEL]

    def published_forms(self, system: System) -> list[list[str]]:
        return [["E", "F"]] if len(system) == 1 and self.name == PURE_MODEL else []

    def fit(self, system: System, evidence: Evidence) -> Estimate:
        points = evidence.points("measurements", system)
        if len(system) == 1:
            fluid = mixture(system, evidence)
            return influence.fit_influence(fluid.eos, fluid.constants[0], points)
        if len(system) > 2:
            return Estimate()
        interface = self._components(system, evidence).interface
        usable = np.isfinite(interface.at(points)) & (points.x.min(axis=0) > 0)
        points = enough(points, usable, 3, "with both fluids present and a bubble point")
        bulk = States(points.T, points.x).saturate(interface.eos)
        integral, weights = interface.terms(bulk)
        crossed = 1 - np.eye(2)[:, :, None]
        return l12.fit_l12(
            points,
            PairStates.of(interface.eos, bulk, (0, 1)),
            lambda mismatch: linear_tension(integral, weights, crossed * mismatch),
        )

    def bind(self, system: System, knowledge: Knowledge) -> Predictor:
        parts = self._components(system, knowledge)
        eos = parts.mixture.eos
        binary = {place: knowledge.fit(pair, self.name) for place, pair in pairs(system).items()}
        fitted = {place: fit.estimate for place, fit in binary.items() if fit}
        # The fits that were made to this very fluid, or to all of the blend's pairs.
        nearest = list(binary.values()) or parts.fits
        scatter = np.max([scatter_variance(fit.estimate) if fit else np.nan for fit in nearest])

        def mismatch(bulk: Equilibrium) -> Floats:
            matrix = np.zeros((len(system), *bulk.liquid.shape))
            for (i, j), estimate in fitted.items():
                states = PairStates.of(eos, bulk, (i, j))
                matrix[i, j] = matrix[j, i] = l12.evaluate(estimate.values, states)
            return matrix

        def compute(states: States) -> Prediction:
            bulk = states.saturate(eos)
            integral, weights = parts.interface.terms(bulk)
            sigma = linear_tension(integral, weights, mismatch(bulk))
            spread = np.full(len(sigma), scatter)
            if np.isfinite(scatter):
                shares = sigma * weights / weights.sum(axis=0)
                spread += influence.influence_variance(eos, parts.estimates, bulk, shares)
                for (i, j), estimate in fitted.items():
                    by_l12 = integral**2 * weights[i] * weights[j] / sigma
                    slopes = l12.slopes(estimate.values, PairStates.of(eos, bulk, (i, j)))
                    spread += variance(by_l12 * slopes, np.asarray(estimate.covariance))
            return Prediction(sigma, 2 * np.sqrt(spread), bulk.status, bulk)

        words = [
            f"{name}: {fit.label if fit else 'Eq. 43'}"
            for name, fit in zip(system, parts.fits, strict=True)
        ]
        words += [
            f"{system_name(pair)}: {fit.label if (fit := binary[place]) else 'l12 = 0'}"
            for place, pair in pairs(system).items()
        ]
        return parts.mixture.predictor(
            compute,
            "; ".join(words),
            T_range=common_range(nearest if all(nearest) else parts.fits + nearest),
            profile=replace(parts.interface, mismatch=mismatch).profile,
        )

    def _components(self, system: System, knowledge: Knowledge) -> Components:
        fluids = mixture(system, knowledge)
        fits = [knowledge.fit((fluid,), PURE_MODEL) for fluid in system]
        pure = [
            fit.estimate if fit else influence.generalised(constants)
            for fit, constants in zip(fits, fluids.constants, strict=True)
        ]
        c = influence.power_influence(fluids.eos, pure)
        return Components(fluids, fits, pure, Interface(fluids.eos, c, self.reference))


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
        summary="As lgt, with the mole-fraction reference and its own l12",
        citation="Wang 2023, Eqs. 22 and 23",
        blends=True,
        reference="mole-fraction",
    ),
]
