"""Carnahan-Starling with Dohrn and Prausnitz's perturbation, for a pure fluid.

After Sadeghi et al. 2021, Eqs. 5 to 14, with Eqs. 10 and 13 corrected and Ψ = 1 − 1.41 η + 5.07 η².
R134a (374.21 K, 4.06 MPa, ω = 0.33) at 300 K has 699,353 Pa and 11,641.1 mol/m³ of liquid.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdb.thermo.arrays import Floats
from stdb.thermo.eos import EquationOfState, Isotherms, R

_DENSEST_LIQUID = 0.8  # a packing fraction that no liquid of this equation reaches


class CarnahanStarling(EquationOfState):
    def at(self, T: Floats) -> "CarnahanStarlingIsotherms":
        reduced, omega = T / self.Tc, self.omega
        side = np.where(reduced < 1, 1, -1)
        a1, a2 = 0.367845 + 0.055966 * omega, side * (0.604709 - 0.008477 * omega)
        b1, b2 = 0.356983 - 0.190003 * omega, side * (1.37 - 1.898981 * omega)
        a = 0.550408 * (R * self.Tc) ** 2 / self.pc
        a = a * (1 + a1 * np.tanh(a2 * np.abs(reduced - 1) ** 0.7))
        b = 0.187276 * R * self.Tc / self.pc
        b = b * (1 + b1 * np.tanh(b2 * np.abs(np.log(reduced)) ** 0.8))
        return CarnahanStarlingIsotherms(T, b / 4 / _DENSEST_LIQUID, (4 * a / (R * T * b))[0])


@dataclass
class CarnahanStarlingIsotherms(Isotherms):
    T: Floats
    covolume: Floats
    attraction: Floats  # 4a/(RTb)

    def helmholtz(self, rho: NDArray[Any]) -> NDArray[Any]:
        eta = _DENSEST_LIQUID * self.packing(rho)
        spheres = eta * (4 - 3 * eta) / (1 - eta) ** 2
        perturbation = self.attraction * eta * (1 - 1.41 / 2 * eta + 5.07 / 3 * eta**2)
        return np.asarray(rho[0] * (spheres - perturbation))
