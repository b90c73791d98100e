"""A file's rows as typed values, with every fault found so far."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stdb.errors import Fault, InputError
from stdb.readers import cells, header, validation
from stdb.readers.declarations import Kind, kinds
from stdb.readers.table import read_table


@dataclass
class Sheet:
    name: str
    sha256: str
    kind: Kind
    header_line: int
    headings: dict[str, str]  # the file's own heading of each column that it has
    text: pd.DataFrame
    rows: pd.DataFrame  # every declared column, and `line`
    faults: list[Fault]
    notes: list[str] = field(default_factory=list)
    _rejected: set[tuple[int, str]] = field(default_factory=set)

    def reject(self, where: Any, column: str, problem: str) -> None:
        """Record a fault for the rows of a mask or a list of positions, one a cell at most."""
        chosen = np.asarray(where)
        lines = self.rows["line"].to_numpy()
        text = self.text[column].to_numpy() if column in self.text else None
        for row in (np.flatnonzero(chosen) if chosen.dtype == bool else chosen).tolist():
            if (row, column) not in self._rejected:
                self._rejected.add((row, column))
                value = None if text is None else text[row]
                heading = self.headings.get(column, column)
                self.faults.append(Fault(problem, int(lines[row]), heading, value))

    def faulty(self, *columns: str) -> np.typing.NDArray[np.bool_]:
        """The rows that already have a fault in one of these columns."""
        mask = np.zeros(len(self.rows), dtype=bool)
        mask[[row for row, column in self._rejected if column in columns]] = True
        return mask

    def only(self, part: pd.DataFrame, column: str) -> Any:
        """The one value that some rows, which belong together, give in a column; or None."""
        values = part[column].dropna()
        if values.empty:
            return None
        problem = f"differs from line {part['line'][values.index[0]]}, which it goes with; give one"
        self.reject(values.index[values != values.iloc[0]], column, problem)
        return values.iloc[0]

    def lacks(self, problem: str) -> None:
        self.faults.append(Fault(problem, self.header_line))

    def numbered(self, stem: str) -> dict[int, str]:
        """The file's columns stem_1, stem_2 and so on, by their numbers."""
        names = [name for name in self.headings if name.rpartition("_")[0] == stem]
        return dict(sorted((int(name.rpartition("_")[2]), name) for name in names))

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.name, self.faults)


def read_sheet(path: Path, kind_name: str | None = None) -> Sheet:
    """Read a file and check each cell. The kind is told from the columns unless it is named."""
    table = read_table(path)
    kind = kinds()[kind_name] if kind_name else header.recognise(table)
    positions, unknown, header_faults = header.match(table, kind)
    text = pd.DataFrame(
        {name: [row[place].strip() for row in table.rows] for name, place in positions.items()},
        index=range(len(table.rows)),
        dtype=object,
    )
    names = dict.fromkeys([*(n for n, c in kind.columns.items() if not c.numbered), *positions])
    rows = pd.DataFrame({name: _values(text, name, kind) for name in names})
    rows["line"] = table.lines
    headings = {name: table.header[place].strip() for name, place in positions.items()}
    faults = header_faults + table.faults
    sheet = Sheet(table.name, table.sha256, kind, table.header_line, headings, text, rows, faults)
    if unknown:
        sheet.notes.append(f"columns passed over: {', '.join(unknown)}")
    for column in kind.columns.values():
        if column.required and column.name not in positions:
            sheet.lacks(f"there is no column {column.name} ({column.description}); add it")
    for name in positions:
        unreadable = rows[name].isna() & (text[name] != "")
        sheet.reject(unreadable, name, "is not a number; write it like 12.3, with no unit")
    for row, name, problem in validation.failures(rows, kind, list(positions)):
        sheet.reject([row], name, problem)
    return sheet


def _values(text: pd.DataFrame, name: str, kind: Kind) -> "pd.Series[Any]":
    column = kind.column(name)
    if name not in text:
        return pd.Series(None, index=text.index, dtype=object if column.type == "text" else float)
    if column.type != "text":
        return pd.Series([cells.number(cell) for cell in text[name]], dtype=float)
    tidy = cells.doi if name == "doi" else str.lower if column.one_of else str
    return pd.Series([tidy(cell) or None for cell in text[name]], dtype=object)
