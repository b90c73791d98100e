"""The errors and the warning that stdb raises on purpose. Each names a cause and a remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_MOST_FAULTS_SHOWN = 200
_LONGEST_VALUE_SHOWN = 60


class StdbError(Exception):
    """Bad data or an impossible request."""


class StdbWarning(UserWarning):
    """A result that was given, but needs a second look."""


class WarehouseError(StdbError):
    """The warehouse is missing, busy, too new or not a warehouse."""


class NoValueError(StdbError):
    """No state of a request has a value. `table` holds the rows, each with its status."""

    def __init__(self, message: str, table: Any = None) -> None:
        super().__init__(message)
        self.table = table


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a file."""

    problem: str
    line: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [f"line {self.line}"] if self.line is not None else []
        if self.column is not None:
            place.append(f"column {self.column}")
        if self.value is not None:
            cut = len(self.value) > _LONGEST_VALUE_SHOWN
            place.append(f"value {self.value[:_LONGEST_VALUE_SHOWN] + '...' * cut!r}")
        return f"{', '.join(place)}: {self.problem}" if place else self.problem


class InputError(StdbError):
    """A file was refused, and nothing of it was stored. `faults` lists all that is wrong."""

    def __init__(self, file: str, faults: Iterable[Fault]) -> None:
        self.file = file
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)
        super().__init__(file, self.faults)

    def __str__(self) -> str:
        count = len(self.faults)
        if count == 1:
            return f"{self.file}: {self.faults[0]}"
        lines = [f"{self.file} has {count} faults:"]
        lines += [f"  {fault}" for fault in self.faults[:_MOST_FAULTS_SHOWN]]
        if count > _MOST_FAULTS_SHOWN:
            lines.append(f"  and {count - _MOST_FAULTS_SHOWN} more")
        return "\n".join(lines)
