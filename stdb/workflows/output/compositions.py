"""Labels for compositions, on the basis on which they were measured."""

import numpy as np
import pandas as pd

from stdb.common.array_types import Floats
from stdb.common.names import System


def measured_composition(system: System, measurements: pd.DataFrame) -> str:
    """Return the composition of some rows of the view `measurements`, or its range if it drifts.

    It is in mass fractions w if all rows were reported so, and otherwise in mole fractions x.
    """
    is_by_mass = (measurements["basis"] == "mass").all()
    letter, column = ("w", "reported_fractions") if is_by_mass else ("x", "mole_fractions")
    fractions, parts = np.array(measurements[column].tolist()).T, []
    for fluid, values in zip(system[:-1], fractions, strict=False):
        digits = 3 if np.ptp(values) > 1e-9 else 4
        ends = dict.fromkeys(f"{end:.{digits}g}" for end in (values.min(), values.max()))
        parts.append(f"{letter}({fluid}) = {' to '.join(ends)}")
    return ", ".join(parts)


def composition_label(system: System, z: Floats, molar_masses: Floats | None) -> str:
    """Return the label of mole fractions z, as mass fractions w if the molar masses are given."""
    letter = "x" if molar_masses is None else "w"
    fractions = z if molar_masses is None else z * molar_masses / (z @ molar_masses)
    shown = zip(system[:-1], fractions, strict=False)
    return ", ".join(f"{letter}({fluid}) = {fraction:.3g}" for fluid, fraction in shown)
