"""The default warehouse, with the tables that make repeated calls of `surface_tension` fast.

A table belongs to all the arguments of a call except those that vary: the temperature, or the
pressure, or the pressure and the quality.
"""

import os
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stdb.api.warehouse import Warehouse
from stdb.workflows.ingest import creation
from stdb.workflows.predict.lazy_tables import LazyTable
from stdb.workflows.predict.sampling import Sampler

# A part of a table costs as much as one to three calls, so it is made only after this many calls.
MIN_CALLS_FOR_TABLE = 8
_MAX_TABLES, _MAX_WAREHOUSES = 256, 8
_DEFAULT_NAME = str(creation.DEFAULT_PATH)


class FixedArguments(NamedTuple):
    """The arguments of a call other than its state, as the key of its tables."""

    system: str
    variable: str  # T or p
    quality_basis: str
    mole: Hashable
    mass: Hashable
    model: str | None
    as_of: int | None


class DefaultWarehouse:
    """The warehouse that `connect()` would open, and the tables made from its current content."""

    def __init__(self) -> None:
        store = creation.locate(None)
        self.file, self.log = str(store.path), str(store.log)
        self.signatures = _file_signature(self.file), _file_signature(self.log)
        self.warehouse = Warehouse(store)
        # The second part of a key is the quality, or None for a table of all qualities.
        self.tables: dict[tuple[FixedArguments, float | None], LazyTable] = {}
        self._call_counts: dict[tuple[FixedArguments, float | None], int] = {}

    def count_call(
        self, fixed: FixedArguments, quality: float, mole: ArrayLike | None, mass: ArrayLike | None
    ) -> None:
        """Count a call that no table has answered, and start a table after enough such calls."""
        if len(self._call_counts) > 16 * _MAX_TABLES:
            self._call_counts.clear()
        is_new_quality = (fixed, quality) not in self._call_counts
        for tabulated in (
            (quality, None) if is_new_quality and fixed.variable == "p" else (quality,)
        ):
            key = fixed, tabulated
            self._call_counts[key] = calls = self._call_counts.get(key, 0) + 1
            if calls >= MIN_CALLS_FOR_TABLE and key not in self.tables:
                if len(self.tables) >= _MAX_TABLES:
                    self.tables, self._call_counts = {}, {}
                db, arguments = self.warehouse, (mole, mass, fixed.model, fixed.quality_basis)
                snapshot = db._snapshot(fixed.system, fixed.as_of)
                sampler = Sampler.of(db._store, snapshot, fixed.system, *arguments)
                self.tables[key] = LazyTable(sampler, fixed.variable, tabulated)


_default_warehouses: dict[Hashable, DefaultWarehouse] = {}


def default_warehouse() -> DefaultWarehouse:
    """Return the default warehouse with its tables.

    The file is checked on every call, so that a refit or a switch to another warehouse is noticed.
    """
    configured_path = os.environ.get("STDB_DB")
    name = os.path.expanduser(configured_path) if configured_path else _DEFAULT_NAME  # noqa: PTH111
    signature = _file_signature(name)
    if signature or configured_path:
        key = name, None if os.path.isabs(name) else os.getcwd()  # noqa: PTH109, PTH117
    else:
        key = "", os.environ.get("STDB_CACHE")
    cached = _default_warehouses.get(key)
    if cached is None or cached.signatures != (
        signature or _file_signature(cached.file),
        _file_signature(cached.log),
    ):
        if len(_default_warehouses) >= _MAX_WAREHOUSES:
            _default_warehouses.clear()
        cached = _default_warehouses[key] = DefaultWarehouse()
    return cached


def _file_signature(name: str) -> tuple[int, int, int] | None:
    """Return the inode, size and modification time of a file, or None if it cannot be read.

    This is `Store.signature` without pathlib, which would take most of the time of a call.
    """
    try:
        status = os.stat(name)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def as_cache_key(argument: Any) -> Hashable:
    """Return a hashable copy of an argument. Raise TypeError if its type is not supported."""
    if argument is None or isinstance(argument, (float, int)):
        return argument
    if isinstance(argument, np.ndarray):
        argument = argument.tolist()
    if isinstance(argument, dict):
        return dict, tuple(argument.items())
    if isinstance(argument, (list, tuple)):
        return tuple(argument)
    if isinstance(argument, (np.floating, np.integer)):
        return float(argument)
    raise TypeError
