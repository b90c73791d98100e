"""Pure fluids' influence parameters: c = a b^(2/3) E t^F, with t = 1 − T/Tc.

This is Wang et al. 2023, Eq. 18, with its misprinted 1 + Tr corrected. Eq. 43 gives R134a
c = 1.170e-19 J m⁵/mol² at 300 K.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stdb.models.base import Evidence, NoFit, require
from stdb.models.fitting import enough, tension_uncertainty, weighted_fit
from stdb.models.mixture import peng_robinson
from stdb.records import Constants, Estimate
from stdb.thermo.arrays import Floats, Status
from stdb.thermo.equilibrium import saturate
from stdb.thermo.gradient import linear_integral
from stdb.thermo.peng_robinson import PengRobinson

UNITS = {"E": "mol^(2/3)"}
WANG_TABLE_4 = (2.658e16, 1.378e16, -1.462, -3.623)
_E_SCALE = 1e-17
_WORST_F_ERROR = 0.1
_FLOOR = 0.1  # of t, for a trace of the component


def generalised(constants: Constants, e: tuple[float, ...] = WANG_TABLE_4) -> Estimate:
    """E and F from the acentric factor (Eq. 19); with Table 4 this is Eq. 43."""
    (omega,) = require(constants, "omega")
    return Estimate({"E": 1 / (e[0] + e[1] * omega), "F": 1 / (e[2] + e[3] * omega)})


def scale(eos: PengRobinson, T: Floats) -> Floats:
    """a b^(2/3), by which influence parameters are reduced."""
    return np.asarray(eos.a(T) * eos.b ** (2 / 3))


def distance(eos: PengRobinson, T: Floats, x: Floats) -> Floats:
    """Each component's t, kept smoothly above a floor that vanishes for the pure fluid.

    F is negative, so c would diverge at the component's Tc, where a blend has no critical point.
    """
    t = np.maximum(1 - T / eos.Tc, 0)
    return np.asarray(np.sqrt(np.sqrt((t * t) ** 2 + (_FLOOR**2 * (1 - x)) ** 2)))


def fit_influence(fluid: str, evidence: Evidence) -> Estimate:
    """E and F of one fluid, fitted to σ itself so that its uncertainties are the weights."""
    constants = evidence.constants(fluid)
    eos, general = peng_robinson([constants]), generalised(constants).values
    points = evidence.points("measurements", (fluid,))
    bulk = saturate(eos, points.T, points.x)
    unit = linear_integral(eos.at(points.T), bulk) * (bulk.liquid - bulk.vapour)[0]
    unit *= np.sqrt(scale(eos, points.T)[0] * _E_SCALE)
    usable = bulk.status == Status.OK
    points, unit = enough(points, usable, 3, f"below Tc = {constants.Tc:g} K"), unit[usable]
    U, t = tension_uncertainty(points), 1 - points.T / eos.Tc[0]

    def tension(E: float, F: float) -> Floats:
        return np.asarray(unit * np.sqrt(E * t**F))

    start = float(np.median(points.value / tension(1, general["F"]))) ** 2
    best, held = None, {}
    with suppress(NoFit):
        best = weighted_fit(lambda p: tension(*p), [start, general["F"]], points.value, U)
    if best is None or best.errors[1] > _WORST_F_ERROR:
        held = {"F": general["F"]}
        best = weighted_fit(lambda p: tension(p[0], general["F"]), [start], points.value, U)
    factors = np.array([_E_SCALE, 1])[: len(best.values)]
    scaled = replace(
        best, values=best.values * factors, covariance=best.covariance * np.outer(factors, factors)
    )
    return scaled.estimate(
        ["E", "F"][: len(factors)],
        UNITS,
        points,
        U,
        held=held,
        note="the points do not determine F, which is held at Eq. 43" if held else None,
        scatter_mN_m=best.scatter(points.value),
    )
