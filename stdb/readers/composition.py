"""From a sheet's fluids and fractions to systems and mole fractions."""

import numpy as np
import pandas as pd

from stdb.composition import SUM_TOLERANCE, mole_fractions
from stdb.naming import Catalogue, system_name, system_of
from stdb.readers.sheet import Sheet
from stdb.records import Floats


def resolve_composition(sheet: Sheet, catalogue: Catalogue, fluid: str | None = None) -> None:
    """Add `system`, then `reported_i` and `x_i` in the system's order. `fluid` fills gaps."""
    names, fractions = _columns(sheet, catalogue, fluid)
    rows = sheet.rows
    if names.columns.empty:
        return
    systems, named = np.full((2, len(rows)), None, dtype=object)
    blends = [catalogue.blend(name) for name in names.iloc[:, 0].unique()]
    width = max([len(names.columns), *(len(blend.system) for blend in blends if blend)])
    reported, x = np.full((2, width, len(rows)), np.nan)
    given = rows.reindex(columns=fractions).to_numpy(dtype=float).T
    unreadable = sheet.faulty(*fractions)
    for typed, group in names.groupby(list(names.columns), sort=False).indices.items():
        spelled = dict(
            zip(names.columns, typed if isinstance(typed, tuple) else (typed,), strict=True)
        )
        where = np.asarray(group)
        first, *others = spelled.values()
        if not any(others) and (blend := catalogue.blend(first)):
            problem = f"{blend.name} has its own composition; leave the fraction empty"
            sheet.reject(where[given[0, where] < 1], fractions[0], problem)
            part, size = np.tile(blend.fractions, (len(where), 1)).T, len(blend.system)
            rows.loc[where, "basis"], named[where] = blend.basis, blend.name
            systems[where], reported[:size, where] = system_name(blend.system), part
            x[:size, where] = _to_moles(sheet, catalogue, blend.system, part, where)
            continue
        fluids = _fluids(sheet, catalogue, spelled, where)
        where = where[~unreadable[where]]
        for place, (column, name) in enumerate(spelled.items()):
            if not name and any(spelled.values()):
                orphans = where[given[place, where] > 0]
                sheet.reject(orphans, column, f"is empty, but {fractions[place]} is not; name it")
        if not fluids:
            continue
        part = _complete(sheet, given[list(fluids)][:, where], where, fractions[max(fluids)])
        system = system_of(fluids.values())
        part = part[[list(fluids.values()).index(name) for name in system]]
        systems[where], reported[: len(system), where] = system_name(system), part
        x[: len(system), where] = _to_moles(sheet, catalogue, system, part, where)
    rows["system"] = pd.Series(systems, dtype=object)
    rows["named_blend"] = pd.Series(named, dtype=object)
    rows["basis"] = rows["basis"].fillna("mole")
    for place in range(len(x)):
        rows[f"reported_{place + 1}"], rows[f"x_{place + 1}"] = reported[place], x[place]


def _columns(
    sheet: Sheet, catalogue: Catalogue, fluid: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The cells that name fluids, and the column of fractions that goes with each."""
    numbered = sheet.numbered("fluid")
    if numbered and "fluid" in sheet.headings:
        sheet.lacks("there are both fluid and fluid_1; keep fluid_1, fluid_2 and so on")
    for number, name in sheet.numbered("fraction").items():
        if number not in (numbered or {1: "fluid"}):
            sheet.lacks(f"there is {name} but no fluid_{number}; add it")
    if not (numbered or fluid or "fluid" in sheet.headings):
        sheet.lacks("no column names the fluid; add a column fluid, or give --fluid")
        return pd.DataFrame(), []
    numbered = numbered or {1: "fluid"}
    names = sheet.rows[list(numbered.values())].fillna("")
    if fluid:
        blend = catalogue.blend(fluid)
        wanted = blend.name if blend else catalogue.fluid(fluid)
        for column in names:
            others = [n for n in names[column].unique() if n and not catalogue.is_same(n, wanted)]
            problem = f"is not {wanted}, which --fluid names; leave that option out"
            sheet.reject(names[column].isin(others), str(column), problem)
        names.loc[(names == "").all(axis=1), names.columns[0]] = wanted
    return names, [f"fraction_{number}" for number in numbered]


def _fluids(
    sheet: Sheet, catalogue: Catalogue, spelled: dict[str, str], where: np.typing.NDArray[np.intp]
) -> dict[int, str]:
    """The fluid at each filled place; empty after a fault."""
    fluids: dict[int, str] = {}
    for place, (column, name) in enumerate(spelled.items()):
        found = catalogue.find(name)
        if name and found is None:
            blend = "give a blend in the columns fluid_1, fraction_1, fluid_2, fraction_2 and basis"
            sheet.reject(where, column, blend if "+" in name else catalogue.explain_unknown(name))
        elif found in fluids.values():
            sheet.reject(where, column, f"names {found} a second time; name each fluid once")
        elif found:
            fluids[place] = found
    if not any(spelled.values()):
        sheet.reject(where, next(iter(spelled)), "is empty; name the fluid, or give --fluid")
    return fluids if len(fluids) == sum(map(bool, spelled.values())) else {}


def _complete(
    sheet: Sheet, fractions: Floats, where: np.typing.NDArray[np.intp], last_column: str
) -> Floats:
    """Fill in the last fraction by difference, and check the sum."""
    rest = np.round(1 - fractions[:-1].sum(axis=0), 12)
    fractions[-1] = np.where(np.isnan(fractions[-1]), np.maximum(rest, 0), fractions[-1])
    total = fractions.sum(axis=0)
    problem = "fractions are missing; give one for every fluid, or for all but the last"
    sheet.reject(where[np.isnan(total)], last_column, problem)
    wrong = np.abs(total - 1) > SUM_TOLERANCE
    for row, value in zip(where[wrong], total[wrong], strict=True):
        sheet.reject([row], last_column, f"the fractions sum to {value:.4g}; they must sum to 1")
    return np.where(wrong, np.nan, fractions)


def _to_moles(
    sheet: Sheet,
    catalogue: Catalogue,
    system: tuple[str, ...],
    fractions: Floats,
    where: np.typing.NDArray[np.intp],
) -> Floats:
    x: Floats = fractions / fractions.sum(axis=0)
    if len(system) == 1:
        return x
    basis = sheet.rows["basis"].to_numpy()[where]
    sheet.reject(where[pd.isna(basis)], "basis", "a blend needs a basis; write mole or mass")
    by_mass = basis == "mass"
    unknown = [fluid for fluid in system if fluid not in catalogue.molar_masses]
    if unknown:
        problem = f"the molar mass of {unknown[0]} is unknown; import it, or give mole fractions"
        sheet.reject(where[by_mass], "basis", problem)
    else:
        masses = [catalogue.molar_masses[fluid] for fluid in system]
        x[:, by_mass] = mole_fractions(x[:, by_mass], masses)
    return x
