"""The kinds of input declared in `ingest/`."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from stdb.resources import bundled


@dataclass(frozen=True)
class Column:
    name: str
    description: str
    type: str = "text"
    required: bool = False
    numbered: bool = False
    spellings: Sequence[str] = ()
    above: float | None = None
    least: float | None = None
    most: float | None = None
    one_of: Sequence[str] = ()
    pattern: str | None = None
    example: str | None = None


@dataclass(frozen=True)
class Kind:
    name: str
    description: str
    recognised_by: Sequence[Sequence[str]]  # any one of these sets of columns marks the kind
    columns: Mapping[str, Column]

    def column(self, name: str) -> Column:
        """The declaration of a column, a numbered one too."""
        return self.columns.get(name) or self.columns[name.rstrip("0123456789") + "N"]


@cache
def kinds() -> dict[str, Kind]:
    files = {
        path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
        for path in bundled("ingest", "*.toml")
    }
    shared = files.pop("shared")
    found = {}
    for name, declared in files.items():
        groups = [*(shared[group] for group in declared["include"]), declared.get("columns", {})]
        columns = {key: Column(key, **value) for group in groups for key, value in group.items()}
        found[name] = Kind(name, declared["description"], declared["recognised_by"], columns)
    return found
