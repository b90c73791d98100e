"""The critical temperature of a blend."""

import numpy as np

from stdb.common.array_types import Flags, Floats
from stdb.thermo.eos import EquationOfState
from stdb.thermo.equilibrium import highest_temperature


def critical_temperatures(
    eos: EquationOfState | None, pure_Tc: Floats, z: Floats
) -> tuple[Floats, Flags]:
    """Return Tc in K for each composition z [fluid, composition], and whether `eos` gave it.

    For a blend, this is the end of the bubble line. If that is unknown, it is the mean of the
    fluids' Tc by mole fraction.
    """
    mean = np.asarray(pure_Tc @ z)
    end = highest_temperature(eos, z) if eos and len(z) > 1 else mean * np.nan
    return np.where(np.isfinite(end), end, mean), np.isfinite(end)
