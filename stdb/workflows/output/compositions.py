"""Labels for compositions, on the basis on which they were measured."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stdb.common.array_types import Floats
from stdb.common.names import System

_COLUMNS = ["basis", "reported_fractions", "mole_fractions"]


def measured_composition(system: System, measurements: pd.DataFrame) -> str:
    """Return the composition of some rows of the view `measurements`, or its range if it drifts.

    It is in mass fractions w if all rows were reported so, and otherwise in mole fractions x.
    """
    return composition_of_rows(system, measurements[_COLUMNS].to_dict("records"))


def composition_of_rows(system: System, rows: Sequence[Mapping[Any, Any]]) -> str:
    """Return `measured_composition` for rows that are given as dicts."""
    is_by_mass = all(row["basis"] == "mass" for row in rows)
    letter, column = ("w", "reported_fractions") if is_by_mass else ("x", "mole_fractions")
    fractions, parts = np.array([row[column] for row in rows]).T, []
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
