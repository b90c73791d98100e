"""Set incoming points against what the warehouse expects of them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from stdb.errors import StdbError
from stdb.models import tension_model
from stdb.models.base import States
from stdb.models.binary import peng_robinson
from stdb.naming import System, split_system
from stdb.readers.sheet import Sheet
from stdb.records import Floats
from stdb.text import counted
from stdb.thermo.arrays import Flags, Indices
from stdb.thermo.eos import R
from stdb.warehouse.snapshot import Snapshot
from stdb.workflows.knowledge import Reader
from stdb.workflows.predicting import BLOCK

_REFUSED_RATIO, _REMARKED_RATIO = 30.0, 1.5
_HIGHEST_MN_M = 3500.0  # above any molten metal
_NOISE_MN_M = 0.2  # nearer to a critical point than this, ratios say nothing
_OVERRULE = 'If it is right, give --overrule "REASON"'


def check_plausibility(sheet: Sheet, snapshot: Snapshot, *, overrule: bool) -> bool:
    """Reject what looks like an error of units, or with `overrule` say whether anything did."""
    doubted = False

    def doubt(rows: Indices, column: str, problem: str) -> None:
        nonlocal doubted
        doubted |= bool(len(rows))
        if not overrule:
            sheet.reject(rows, column, f"{problem}. {_OVERRULE}")

    column = "sigma_mN_m" if sheet.kind.name == "measurements" else "p_kPa"
    values, reader = sheet.rows[column].to_numpy(), Reader(snapshot)
    expected, above_tc = np.full(len(values), np.nan), 0
    for system, rows, states in _systems(sheet.rows[~sheet.faulty("T_K")]):
        constants = [reader.constants(fluid) for fluid in system]
        coldest = min(fluid.Tt or 0.3 * (fluid.Tc or 0) for fluid in constants)
        problem = "is far below the triple point: a likely unit error, such as °C for K"
        doubt(rows[states.T < 0.7 * coldest], "T_K", problem)
        above_tc += int((states.T > max(fluid.Tc or np.inf for fluid in constants)).sum())
        with suppress(StdbError):
            expected[rows] = _rough(system, states, values[rows], reader, column)
        if column == "sigma_mN_m" and np.isnan(expected[rows]).all() and len(rows) > 2:
            small = rows if (values[rows] < 0.1).all() and not constants[0].Tc else rows[:0]
            doubt(small, column, "is tiny, as are all of this fluid's: a likely unit error (N/m)")
    with np.errstate(all="ignore"):
        ratio = values / expected
        far = _is_far(values, expected, _REFUSED_RATIO)
        for power in np.unique(np.round(np.log10(ratio[far]))):
            rows = np.flatnonzero(far & (np.round(np.log10(ratio)) == power))
            size = f"{10 ** abs(power):.0f} times too {'large' if power > 0 else 'small'}"
            units = "N/m and mN/m" if column == "sigma_mN_m" else "Pa, kPa and MPa"
            doubt(rows, column, f"is about {size}: a likely unit error, as between {units}")
    if column == "sigma_mN_m":
        problem = "is more than any liquid has: a likely unit error, as between N/m and mN/m"
        doubt(np.flatnonzero(values > _HIGHEST_MN_M), column, problem)
        off = _is_far(values, expected, _REMARKED_RATIO) & (np.abs(values - expected) > 3)
        if count := int(off.sum()):
            sheet.notes.append(
                f"far from what is expected: {counted(count, 'point')}; see `stdb audit`"
            )
    if above_tc:
        sheet.notes.append(
            f"above the critical temperature, and in no fit: {counted(above_tc, 'point')}"
        )
    return doubted


def _is_far(values: Floats, expected: Floats, ratio: float) -> Flags:
    large = values > ratio * np.maximum(expected, _NOISE_MN_M)
    return np.asarray(
        large | ((values > 0) & (ratio * values < expected) & (expected > _NOISE_MN_M))
    )


def _systems(rows: pd.DataFrame) -> Iterator[tuple[System, Indices, States]]:
    sound = rows[rows["x_1"].notna() & (rows["T_K"] > 0)]
    for name, part in sound.groupby("system", sort=False):
        system = split_system(str(name))
        x = part[[f"x_{place + 1}" for place in range(len(system))]].to_numpy().T
        yield system, part.index.to_numpy(), States(part["T_K"].to_numpy(), x)


def _rough(system: System, states: States, values: Floats, reader: Reader, column: str) -> Floats:
    if column == "p_kPa":
        eos = peng_robinson([reader.constants(fluid) for fluid in system])
        return np.asarray(
            (states.z * eos.wilson_pressures(states.T)).sum(axis=0) * R * states.T / 1e3
        )
    sigma = 1e3 * tension_model("pure-mix").predictor(system, reader)(states).sigma
    # The quick rule misplaces a blend's critical point, so the full model has the last word.
    doubtful = np.flatnonzero(_is_far(values, sigma, _REFUSED_RATIO))[:BLOCK]
    if len(system) > 1 and len(doubtful):
        again = States(states.T[doubtful], states.z[:, doubtful])
        sigma[doubtful] = 1e3 * tension_model("recommended").predictor(system, reader)(again).sigma
    return sigma


def preview(points: pd.DataFrame, snapshot: Snapshot) -> pd.DataFrame:
    """Each point beside today's recommended value."""
    expected = np.full(len(points), np.nan)
    for system, rows, states in _systems(points):
        with suppress(StdbError):
            predictor = tension_model("recommended").predictor(system, Reader(snapshot))
            for start in range(0, len(rows), BLOCK):
                part = slice(start, start + BLOCK)
                expected[rows[part]] = (
                    1e3 * predictor(States(states.T[part], states.z[:, part])).sigma
                )
    table = points[["line", "system", "T_K", "sigma_mN_m"]].assign(recommended_mN_m=expected)
    deviation = table["sigma_mN_m"] - expected
    return table.assign(
        deviation_mN_m=deviation, deviation_percent=100 * deviation / table["sigma_mN_m"]
    )
