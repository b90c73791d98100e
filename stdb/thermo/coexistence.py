"""The equations of two coexisting phases at a fixed temperature, and a fast Newton solver for them.

The given phase has the composition z. The other one is the incipient phase: the first bubble or
drop. The unknowns u are ln(ρ_i of the incipient phase / ρ_i of the given phase) for each component,
and then the logarithm of the given phase's density. With ratios, the equations stay regular for a
trace or an absent component, and no root of a cubic equation has to be chosen.
"""

from typing import NamedTuple

import numpy as np

from stdb.common.array_types import Flags, Floats
from stdb.thermo.arrays import add_identity, has_positive_pivots, solve_linear_systems
from stdb.thermo.eos import EquationOfState, Isotherms

_TOLERANCE = 1e-7  # of the last step; the remaining error is about its square
_MAX_ITERATIONS = 25


class CoexistenceEquations(NamedTuple):
    """The equations at one value of the unknowns, for each state."""

    residual: Floats
    jacobian: Floats
    # δ_ij + ρ_j dμ_i/dρ_j, as [i, j, given or incipient phase, state]. In a stable phase, its
    # leading minors are positive.
    stability_matrices: Floats

    def both_stable(self) -> Flags:
        """Return for each state whether both phases are stable against small changes."""
        return np.asarray(has_positive_pivots(self.stability_matrices).all(axis=0))


def densities(z: Floats, u: Floats) -> tuple[Floats, Floats]:
    """Return the component densities of the given and the incipient phase, in mol/m³."""
    given = z * np.exp(u[-1])
    return given, given * np.exp(u[:-1])


def _stacked_densities(z: Floats, u: Floats) -> Floats:
    """Return `densities` as one array [i, given or incipient phase, state]."""
    factors, rho = np.exp(u), np.empty((len(z), 2, u.shape[1]))
    np.multiply(np.multiply(z, factors[-1], out=rho[:, 0]), factors[:-1], out=rho[:, 1])
    return rho


def separation(isotherms: Isotherms, z: Floats, u: Floats) -> Floats:
    """Return the logarithm of the given phase's packing fraction over the incipient phase's.

    It is positive at a bubble point, negative at a dew point, and 0 at the critical point.
    """
    return np.log(isotherms.packing(z) / isotherms.packing(z * np.exp(u[:-1])))


def linearize_coexistence(isotherms: Isotherms, z: Floats, u: Floats) -> CoexistenceEquations:
    """Return the differences of μ_i/RT and of p/RT between the phases, with derivatives by u."""
    return _linearize(isotherms, _stacked_densities(z, u), u)


def _linearize(isotherms: Isotherms, rho: Floats, u: Floats) -> CoexistenceEquations:
    mu, matrices, pressure = isotherms.phase(rho)
    matrices *= rho
    mu_by_density = np.add.reduce(add_identity(matrices), axis=1)
    pressure_by_density = rho * mu_by_density
    residual, jacobian = np.empty_like(u), np.empty((len(u), *u.shape))
    np.subtract(u[:-1] + mu[:, 1], mu[:, 0], out=residual[:-1])
    np.subtract(pressure[1], pressure[0], out=residual[-1])
    jacobian[:-1, :-1], jacobian[-1, :-1] = matrices[:, :, 1], pressure_by_density[:, 1]
    np.subtract(mu_by_density[:, 1], mu_by_density[:, 0], out=jacobian[:-1, -1])
    np.add.reduce(pressure_by_density[:, 1] - pressure_by_density[:, 0], out=jacobian[-1, -1])
    return CoexistenceEquations(residual, jacobian, matrices)


def damped_step(isotherms: Isotherms, z: Floats, u: Floats, step: Floats) -> tuple[Floats, Floats]:
    """Return u after a step that keeps both phases clear of close packing, and the share taken."""
    packing = isotherms.packing(_stacked_densities(z, u))
    point, damping = _damped_step(isotherms, z, u, packing, step, np.abs(step).max(axis=0))
    return point.u, damping


class _Point(NamedTuple):
    """The unknowns, with the densities and the packing fractions of both phases."""

    u: Floats
    rho: Floats
    packing: Floats

    @classmethod
    def at(cls, isotherms: Isotherms, z: Floats, u: Floats) -> "_Point":
        rho = _stacked_densities(z, u)
        return cls(u, rho, isotherms.packing(rho))


def _damped_step(
    isotherms: Isotherms, z: Floats, u: Floats, packing: Floats, step: Floats, step_size: Floats
) -> tuple[_Point, Floats]:
    overshoot = np.maximum(-2 * step[-1] / np.log(packing[0]), step_size / 4)
    damping = 1 / np.maximum(1, overshoot)
    moved = _Point.at(isotherms, z, u + damping * step)
    relative_packing = moved.packing[1] / (0.25 + 0.75 * packing[1])
    if (relative_packing > 1).any():
        moved.u[:-1] -= np.log(np.maximum(relative_packing, 1))
        moved = _Point.at(isotherms, z, moved.u)
    return moved, damping


def solve_coexistence(
    eos: EquationOfState,
    T: Floats,
    z: Floats,
    start: Floats,
    *,
    stable_only: bool = True,
    max_iterations: int = _MAX_ITERATIONS,
    tolerance: float = _TOLERANCE,
) -> Floats:
    """Return the unknowns u at each T in K; NaN unless they converge to two stable phases.

    Each state stops at its own last iteration, so its result does not depend on the other states.
    Nearly every prediction runs this loop. It therefore does without the pivoting, the tangent
    and the derivatives by T of the general solver in `continuation`.
    """
    solution = np.full_like(start, np.nan)
    active, isotherms = np.arange(len(T)), eos.at(T)
    point = _Point.at(isotherms, z, start)
    for _ in range(max_iterations if len(T) else 0):
        linearized = _linearize(isotherms, point.rho, point.u)
        step = -solve_linear_systems(linearized.jacobian, linearized.residual)
        step_size = np.maximum.reduce(np.abs(step))
        continues = step_size > tolerance
        if (count := np.count_nonzero(continues)) < len(active):
            converged = step_size <= tolerance
            if stable_only:
                converged &= linearized.both_stable()
            solution[:, active] = np.where(converged, point.u + step, np.nan)
            if not count:
                break
            kept = np.flatnonzero(continues)
            active, step_size = active[kept], step_size[kept]
            z, step, *arrays = (array.take(kept, axis=-1) for array in (z, step, *point))
            point, isotherms = _Point(*arrays), eos.at(T[active])
        point, _ = _damped_step(isotherms, z, point.u, point.packing, step, step_size)
    return solution


def liquid_density(isotherms: Isotherms, x: Floats, pressure: Floats) -> Floats:
    """Return the rough density in mol/m³ of liquids x, at a pressure over RT in mol/m³.

    Newton's method approaches it from the dense side. Where no liquid has that pressure, it stops
    before the spinodal.
    """
    covolume, compression = isotherms.packing(x), isotherms.pressure_function(x)
    eta = np.full(pressure.shape, 0.8)
    for _ in range(4):
        trial_pressure, slope = compression(eta / covolume)
        step = (pressure - trial_pressure) * covolume / np.maximum(slope, 1)
        eta = eta + np.minimum(np.maximum(step, -0.12 * (slope > 1)), 0.5 * (1 - eta))
    return np.asarray(eta / covolume)


def first_guess(eos: EquationOfState, T: Floats, z: Floats, *, dew: bool) -> Floats:
    """Return rough unknowns u at T in K, from Wilson's pressures and the liquid's fugacities."""
    isotherms, pure_pressures = eos.at(T), eos.wilson_pressures(T)
    for _ in range(8 if dew else 1):
        x = z / pure_pressures / (z / pure_pressures).sum(axis=0) if dew else z
        density = liquid_density(isotherms, x, (x * pure_pressures).sum(axis=0))
        liquid = x * density
        mu = isotherms.potentials(liquid)[0]
        # The fugacity of a supercritical component can imply a vapour denser than the liquid.
        dilution = isotherms.packing(liquid) / (4 * isotherms.packing(liquid * np.exp(mu)))
        log_ratios = mu + np.minimum(0, np.log(dilution))
        ratios = np.exp(log_ratios)
        pure_pressures = density * ratios
    log_ratios -= np.minimum(np.maximum(isotherms.potentials(liquid * ratios)[0], -0.5), 0.5)
    if not dew:
        return np.concatenate([log_ratios, np.log(density)[None]])
    return np.vstack([-log_ratios, np.log(density / (z * np.exp(-log_ratios)).sum(axis=0))])
