"""What the equilibrium and gradient code needs of an equation of state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdb.thermo.arrays import Flags, Floats

R = 8.314462618  # J/(mol K)

Interaction = Callable[[Floats], Floats]
"""Temperatures to the symmetric matrix k[i, j, state]."""


class Phase(NamedTuple):
    """Residual properties of a phase, all divided by RT."""

    mu: Floats  # chemical potentials [i, state]
    hessian: Floats  # dμ_i/dρ_j [i, j, state], m³/mol
    pressure: Floats  # the whole pressure, ideal part included, mol/m³


class Isotherms(ABC):
    """An equation of state at fixed temperatures. A new one needs only `helmholtz`."""

    T: Floats
    covolume: Floats  # [i, state or 1], m³/mol; a liquid has Σ ρ_i b_i just below 1

    @abstractmethod
    def helmholtz(self, rho: NDArray[Any]) -> NDArray[Any]:
        """Residual Helmholtz energy per volume over RT, in mol/m³, at densities [i, ..., state].

        It must accept complex densities, from which the default derivatives are taken.
        """

    def phase(self, rho: Floats) -> Phase:
        """Derivatives of `helmholtz`; override with analytic ones for speed."""
        unit = np.eye(len(rho)).reshape(len(rho), len(rho), *[1] * (rho.ndim - 1))
        step = 1e-5 * rho.sum(axis=0)
        hessian = np.array(
            [(self._mu(rho + step * e) - self._mu(rho - step * e)) / (2 * step) for e in unit]
        )
        mu = self._mu(rho)
        return Phase(mu, hessian, (rho * (1 + mu)).sum(axis=0) - self.helmholtz(rho))

    def packing(self, rho: Floats) -> Floats:
        """Share of the volume that the molecules fill. It tells a liquid from its vapour even
        where the vapour holds more moles per volume."""
        return np.asarray(sum(b * part for b, part in zip(self.covolume, rho, strict=True)))

    def may_split(self) -> Flags:
        """Where a second liquid is possible at all; False saves the search for one."""
        return np.full(self.T.shape, len(self.covolume) > 1)

    def _mu(self, rho: Floats) -> Floats:
        unit = np.eye(len(rho)).reshape(len(rho), len(rho), *[1] * (rho.ndim - 1))
        step = 1e-20 * rho.sum(axis=0)
        return np.array([self.helmholtz(rho + 1j * step * e).imag / step for e in unit])


@dataclass(frozen=True)
class EquationOfState(ABC):
    """Constants of the components, as columns [i, 1] so that they broadcast over states."""

    Tc: Floats
    pc: Floats
    omega: Floats

    @abstractmethod
    def at(self, T: Floats) -> Isotherms:
        """Everything that depends on temperature alone, computed once."""

    def wilson_pressures(self, T: Floats) -> Floats:
        """Wilson's estimate of each component's vapour pressure over RT, for first guesses."""
        return self.pc * np.exp(5.373 * (1 + self.omega) * (1 - self.Tc / T)) / (R * T)


def column(values: Any) -> Floats:
    """One value for each component, shaped to broadcast over states."""
    return np.asarray(values, dtype=float).reshape(-1, 1)
