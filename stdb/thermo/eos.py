"""The interface of an equation of state, as phase equilibrium and gradient theory use it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdb.common.array_types import Flags, Floats
from stdb.thermo.arrays import sum_of_products

R = 8.314462618  # J/(mol K)

Interaction = Callable[[Floats], Floats]
"""A function from temperatures in K to the symmetric binary parameters k[i, j, state]."""


class Phase(NamedTuple):
    """Residual properties of a phase, all divided by RT."""

    mu: Floats  # chemical potentials [i, state]
    hessian: Floats  # dμ_i/dρ_j [i, j, state], m³/mol
    pressure: Floats  # the total pressure, including the ideal part, mol/m³


class Isotherms(ABC):
    """An equation of state at fixed temperatures. A subclass needs to define only `helmholtz`."""

    T: Floats
    covolume: Floats  # [i, state or 1], m³/mol; a liquid has Σ ρ_i b_i just below 1

    @abstractmethod
    def helmholtz(self, rho: NDArray[Any]) -> NDArray[Any]:
        """Return the residual Helmholtz energy per volume over RT, in mol/m³.

        `rho` has the densities [i, ..., state] in mol/m³. They may be complex, because the default
        derivatives are taken by complex steps.
        """

    def phase(self, rho: Floats) -> Phase:
        """Return the residual μ_i, their Hessian and p, all over RT, at densities in mol/m³.

        With f the residual Helmholtz energy per volume, μ_i = ∂f/∂ρ_i and p = ρRT + Σ ρ_i μ_i − f.
        The derivatives are numerical. Override this method with analytic ones for speed.
        """
        count, total = len(rho), rho.sum(axis=0)
        identity = np.eye(count).reshape(count, count, *[1] * total.ndim)
        # One call with complex steps gives μ at ρ, and on both sides of ρ for the Hessian.
        shifted_rho = rho[:, None] + 1e-5 * total * np.concatenate(
            [0 * identity[:, :1], identity, -identity], axis=1
        )
        energies = self.helmholtz(shifted_rho[:, :, None] + 1e-20j * total * identity[:, None])
        mu = energies.imag / (1e-20 * total)
        hessian = (mu[1 : count + 1] - mu[count + 1 :]) / (2e-5 * total)
        return Phase(mu[0], hessian, (rho * (1 + mu[0])).sum(axis=0) - energies[0, 0].real)

    def potentials(self, rho: Floats) -> tuple[Floats, Floats]:
        """Return the residual μ_i/RT, and p/RT in mol/m³, as `phase` does.

        Override this method to avoid the cost of the Hessian.
        """
        phase = self.phase(rho)
        return phase.mu, phase.pressure

    def pressure(self, rho: Floats) -> Floats:
        """Return p/RT in mol/m³. Override this method to avoid the cost of the potentials."""
        return self.potentials(rho)[1]

    def helmholtz_on_line(
        self, start: Floats, change: Floats, s: Floats
    ) -> tuple[Floats | float, Floats]:
        """Return `helmholtz` at the densities start + s change, for s [node, 1], in two parts.

        These are the free volume fraction v and the rest in f/RT = rest − ρ ln v. The caller can
        then merge the logarithm with that of the ideal gas. Override this method for speed.
        """
        return 1.0, self.helmholtz(start[:, None] + s * change[:, None])

    def pressure_function(self, x: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
        """Return p/RT as a function of the total density, at fixed mole fractions x.

        The function takes the density in mol/m³. It returns p/RT in mol/m³ and its derivative with
        respect to the density.
        """

        def pressure_and_slope(density: Floats) -> tuple[Floats, Floats]:
            rho = x * density
            phase = self.phase(rho)
            return phase.pressure, 1 + (x * (phase.hessian * rho).sum(axis=1)).sum(axis=0)

        return pressure_and_slope

    def packing(self, rho: Floats) -> Floats:
        """Return the packing fraction Σ b_i ρ_i: the share of the volume that the molecules fill.

        It distinguishes a liquid from its vapour even where the vapour has more moles per volume.
        """
        return sum_of_products(self.covolume, rho)

    def may_split(self) -> Flags:
        """Return for each state whether a second liquid is possible. False skips the search."""
        return np.full(self.T.shape, len(self.covolume) > 1)


@dataclass(frozen=True)
class EquationOfState(ABC):
    """An equation of state with the constants of its components.

    The constants are columns [i, 1], so that they broadcast over states. Tc is in K and pc in Pa.
    """

    Tc: Floats
    pc: Floats
    omega: Floats

    @abstractmethod
    def at(self, T: Floats) -> Isotherms:
        """Return the isotherms at T in K. They store all terms that depend only on T."""

    def wilson_pressures(self, T: Floats) -> Floats:
        """Return Wilson's estimate of the vapour pressures over RT, in mol/m³, for first guesses.

            p = pc exp(5.373 (1 + ω)(1 − Tc/T))

        5.373 is (7/3) ln 10, so the equation meets the definition of ω, which is p = pc/10^(1 + ω)
        at 0.7 Tc:

        >>> from stdb.thermo.peng_robinson import PengRobinson
        >>> eos, T = PengRobinson(column(400), column(4e6), column(1)), np.array([280.0])
        >>> f"{(eos.wilson_pressures(T) * R * T / eos.pc).item():.4f}"
        '0.0100'
        """
        return self.pc * np.exp(5.373 * (1 + self.omega) * (1 - self.Tc / T)) / (R * T)


def column(values: Any) -> Floats:
    """Return one value for each component as a column [i, 1], which broadcasts over states."""
    return np.asarray(values, dtype=float).reshape(-1, 1)
