"""Peng-Robinson with linear gradient theory (Wang et al. 2023).

The fit of a pure fluid has E and F of its influence parameter. The fit of a pair has l12, and
depends on the two pure fits and on k12. The model holds from the triple point to the critical
point.
"""

from dataclasses import dataclass, replace

import numpy as np

from stdb.common.array_types import Floats
from stdb.common.names import System, system_name
from stdb.common.records import Estimate, Fit
from stdb.models.bulk.mixture import Mixture, build_mixture, common_range, pairs
from stdb.models.core.base import (
    CLASSICAL_CONSTANTS,
    Evidence,
    Knowledge,
    Prediction,
    Predictor,
    States,
    TensionModel,
)
from stdb.models.core.fluid_kinds import ONLY_REFRIGERANT_LIKE, SIMPLE_KINDS, WITHOUT_HYDROGEN_BONDS
from stdb.models.core.least_squares import enough, propagate_variance, scatter_variance
from stdb.models.gradient import influence, l12, l12_wang
from stdb.models.gradient.interface import Interface
from stdb.thermo.equilibrium import Equilibrium
from stdb.thermo.linear_gradient import ReferenceDensity, linear_tension

PURE_MODEL = "lgt"  # both reference densities are the same for one fluid


@dataclass(frozen=True)
class PureFluidParts:
    """All parts of the model except l12."""

    mixture: Mixture
    fits: list[Fit | None]
    estimates: list[Estimate]  # from the fits, or from Eq. 43 for a fluid without one
    interface: Interface


@dataclass(frozen=True, kw_only=True)
class LinearGradientTheory(TensionModel):
    """Linear gradient theory with fitted influence parameters and a fitted l12.

    The equations are in `linear_gradient` and `influence`. `forms` lists the forms of l12 that a
    fit may choose from.
    """

    blends: bool = True
    kinds: tuple[str, ...] = WITHOUT_HYDROGEN_BONDS
    blend_kinds: tuple[str, ...] | None = ONLY_REFRIGERANT_LIKE
    needs: tuple[str, ...] = CLASSICAL_CONSTANTS
    reference: ReferenceDensity = "density-gradient"
    forms: tuple[str, ...] = l12.ALL_FORMS

    def published_forms(self, system: System) -> list[list[str]]:
        """Return E and F for a pure fluid, or the coefficients of l12 for a pair."""
        without_C = ["A1", "A2", "A3", "B1", "B2", "B3", "by_mass"]
        forms = {1: [["E", "F"]], 2: [without_C, [*without_C, "C1", "C2", "C3", "C4"]]}
        return forms.get(len(system), []) if self.name == PURE_MODEL else []

    def fit(self, system: System, evidence: Evidence) -> Estimate:
        """Return E and F for a pure fluid, l12 for a pair, and no parameters for more fluids."""
        points = evidence.points("measurements", system)
        if len(system) == 1:
            fluid = build_mixture(system, evidence)
            return influence.fit_influence(fluid.eos, fluid.constants[0], points)
        if len(system) > 2:
            return Estimate()
        parts = self._pure_fluid_parts(system, evidence)
        interface = parts.interface
        usable = np.isfinite(interface.at(points)) & (points.x.min(axis=0) > 0)
        points = enough(points, usable, 3, "with both fluids present and a bubble point")
        bulk = States.of(points).saturate(interface.eos)
        integral, weights = interface.terms(bulk)
        sigma2_without_l12 = (integral * weights.sum(axis=0)) ** 2
        cross_term = 2 * integral**2 * weights.prod(axis=0)
        states = parts.mixture.pair_states(bulk, (0, 1))
        return l12.fit_l12(
            l12.L12Problem(points, states, sigma2_without_l12, cross_term), self.forms
        )

    def bind(self, system: System, knowledge: Knowledge) -> Predictor:
        """Return the predictor. A fluid without a fit uses Eq. 43, and a pair without one l12 = 0.

        U covers the errors of the parameters and the scatter of the points. It is NaN unless the
        pure fluid, or every pair of the blend, has a fit with a known scatter.
        """
        pair_fits = {
            indices: knowledge.fit(pair, self.name) for indices, pair in pairs(system).items()
        }
        # The published l12 were fitted with E and F from Eq. 43.
        is_published = len(system) == 2 and any(fit and fit.source for fit in pair_fits.values())
        parts = self._pure_fluid_parts(system, knowledge, from_omega=is_published)
        eos = parts.mixture.eos
        l12_estimates = {indices: fit.estimate for indices, fit in pair_fits.items() if fit}
        # These are the fits of all pairs of a blend, or the fit of a pure fluid.
        direct_fits = list(pair_fits.values()) or parts.fits
        scatter = np.max([scatter_variance(fit.estimate) if fit else np.nan for fit in direct_fits])

        def l_ij(bulk: Equilibrium) -> Floats:
            matrix = np.zeros((len(system), *bulk.liquid.shape))
            for (i, j), estimate in l12_estimates.items():
                states = parts.mixture.pair_states(bulk, (i, j))
                matrix[i, j] = matrix[j, i] = l12.evaluate(estimate.values, states)
            return matrix

        def compute(states: States) -> Prediction:
            bulk = states.saturate(eos)
            integral, weights = parts.interface.terms(bulk)
            sigma = linear_tension(integral, weights, l_ij(bulk))
            total_variance = np.full(len(sigma), scatter)
            if np.isfinite(scatter) and not states.near:
                sigma_shares = sigma * weights / weights.sum(axis=0)
                total_variance += influence.influence_variance(
                    eos, parts.estimates, bulk, sigma_shares
                )
                for (i, j), estimate in l12_estimates.items():
                    if estimate.covariance is not None:
                        sensitivity = integral**2 * weights[i] * weights[j] / sigma
                        slopes = l12.slopes(
                            estimate.values, parts.mixture.pair_states(bulk, (i, j))
                        )
                        total_variance += propagate_variance(
                            sensitivity * np.array([*slopes.values()]), estimate.covariance
                        )
            return Prediction(sigma, 2 * np.sqrt(total_variance), bulk.status, bulk)

        origins = [
            f"{name}: {fit.label if fit else 'Eq. 43'}"
            for name, fit in zip(system, parts.fits, strict=True)
        ]
        origins += [
            f"{system_name(pair)}: {fit.label if (fit := pair_fits[indices]) else 'l12 = 0'}"
            for indices, pair in pairs(system).items()
        ]
        return parts.mixture.predictor(
            compute,
            "; ".join(origins),
            T_range=common_range(direct_fits if all(direct_fits) else parts.fits + direct_fits),
            profile=replace(parts.interface, l_ij=l_ij).profile,
        )

    def _pure_fluid_parts(
        self, system: System, knowledge: Knowledge, *, from_omega: bool = False
    ) -> PureFluidParts:
        fluids = build_mixture(system, knowledge)
        fits = [None if from_omega else knowledge.fit((fluid,), PURE_MODEL) for fluid in system]
        estimates = [
            fit.estimate if fit else influence.estimate_from_omega(constants)
            for fit, constants in zip(fits, fluids.constants, strict=True)
        ]
        c = influence.power_influence(fluids.eos, estimates)
        return PureFluidParts(fluids, fits, estimates, Interface(fluids.eos, c, self.reference))


MODELS = [
    LinearGradientTheory(
        name=PURE_MODEL,
        summary="Peng-Robinson with linear gradient theory, density-gradient reference",
        citation="Wang 2023, Eqs. 10, 18, 20 and 21, doi:10.1016/j.ijrefrig.2022.09.014",
        units=influence.UNITS | l12_wang.UNITS,
        blend_kinds=SIMPLE_KINDS,
    ),
    LinearGradientTheory(
        name="lgt-mole-reference",
        summary="As lgt-compact, with the mole-fraction reference density",
        citation="Wang 2023, Eqs. 22 and 23, doi:10.1016/j.ijrefrig.2022.09.014",
        for_pure_fluids=False,
        reference="mole-fraction",
        forms=l12.COMPACT_FORMS,
    ),
    LinearGradientTheory(
        name="lgt-compact",
        summary="As lgt, with l12 in a form without poles",
        citation="stdb",
        for_pure_fluids=False,
        forms=l12.COMPACT_FORMS,
    ),
    *(
        LinearGradientTheory(
            name=f"lgt-{method}-{basis}",
            summary=f"As lgt, with Wang's l12 in {basis} fractions, fitted {description}",
            citation="Wang 2023, Eqs. 31, 32 and 44 to 47, doi:10.1016/j.ijrefrig.2022.09.014",
            for_pure_fluids=False,
            forms=(f"{method}-{basis}",),
        )
        for method, description in [("stepwise", "in his steps"), ("direct", "directly to σ")]
        for basis in ("mass", "mole")
    ),
]
