"""Which declared column each heading means, and so which kind of file it is."""

import difflib
import re

from stdb.errors import Fault, InputError
from stdb.readers.declarations import Kind, kinds
from stdb.readers.table import Table


def candidates(heading: str, kind: Kind) -> list[str]:
    """The columns that a heading could mean. Case counts only where it tells two apart."""
    heading = heading.strip()
    numbered = re.fullmatch(r"(.+_)([1-9]\d?)", heading.lower())
    if numbered and f"{numbered[1]}N" in kind.columns:
        return [numbered[0]]
    plain = [column for column in kind.columns.values() if not column.numbered]
    exact = [column.name for column in plain if column.name == heading]
    return exact or [
        column.name
        for column in plain
        if heading.casefold() in (name.casefold() for name in (column.name, *column.spellings))
    ]


def recognise(table: Table) -> Kind:
    def marks(kind: Kind) -> bool:
        present = {name for heading in table.header for name in candidates(heading, kind)}
        return any(present.issuperset(columns) for columns in kind.recognised_by)

    matching = [kind for kind in kinds().values() if marks(kind)]
    if matching:
        return max(
            matching, key=lambda kind: sum(bool(candidates(text, kind)) for text in table.header)
        )
    signs = "; ".join(
        f"{' and '.join(kind.recognised_by[0])} for {kind.name.replace('_', ' ')}"
        for kind in kinds().values()
        if kind.recognised_by
    )
    problem = f"the columns do not tell what the file holds. It needs one of: {signs}"
    raise InputError(table.name, [Fault(problem, table.header_line, value=",".join(table.header))])


def match(table: Table, kind: Kind) -> tuple[dict[str, int], list[str], list[Fault]]:
    """The position of each column, the headings passed over, and the header's faults."""
    positions: dict[str, int] = {}
    unknown, faults = [], []
    for position, heading in enumerate(table.header):
        names = candidates(heading, kind)
        problem = None
        if len(names) > 1:
            problem = f"could be {' or '.join(names)}; write one of them, in that letter case"
        elif names and names[0] in positions:
            problem = f"repeats the column {names[0]}; keep one of them"
        elif names:
            positions[names[0]] = position
        elif close := difflib.get_close_matches(heading.strip(), kind.columns, 1, 0.75):
            problem = f"unknown column. Did you mean {close[0]}? Rename or remove it"
        elif heading.strip() or any(row[position].strip() for row in table.rows):
            unknown.append(heading.strip() or f"number {position + 1}")
        if problem:
            faults.append(Fault(problem, table.header_line, heading.strip()))
    return positions, unknown, faults
