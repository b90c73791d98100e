"""The Python interface. Workflows are imported where they are used, so that each call pays only
for the libraries that it needs."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stdb.errors import StdbWarning
from stdb.records import Floats
from stdb.warehouse.queries import query
from stdb.warehouse.snapshot import Snapshot, read_points, read_snapshot
from stdb.warehouse.store import Store
from stdb.workflows import creating
from stdb.workflows.provenance import command

if TYPE_CHECKING:
    from stdb.workflows.importing import ImportResult

PathLike = str | os.PathLike[str]


class Warehouse:
    """A warehouse file, from `stdb.connect` or `stdb.init`.

    The file is locked only while a method reads or writes it, so there is nothing to close.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._remembered: tuple[tuple[int, ...], Snapshot] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._remembered = None

    def __repr__(self) -> str:
        return f"<stdb.Warehouse {self.path}>"

    @property
    def path(self) -> Path:
        return self._store.path

    def import_file(
        self,
        path: PathLike,
        *,
        source: str | None = None,
        fluid: str | None = None,
        dry_run: bool = False,
        keep_repeats: bool = False,
    ) -> "ImportResult":
        """Store a file whole, or raise InputError with all of its faults.

        `source` and `fluid` stand in for rows that name none.
        """
        from stdb.workflows.importing import Options, import_file

        options = Options(source, fluid, keep_repeats)
        called = command("import_file", Path(path).name, **options.given())
        return import_file(self._store, Path(path), options, dry_run=dry_run, command=called)

    def refit(
        self, systems: str | Sequence[str] = (), *, model: str | None = None, force: bool = False
    ) -> pd.DataFrame:
        """Redo what is stale, with the stale fits beneath it. One row for each new fit."""
        from stdb.workflows.refit import refit

        names = [systems] if isinstance(systems, str) else list(systems)
        called = command("refit", names, model=model, force=force)
        return refit(self._store, names, model, force=force, command=called)

    def predict(
        self,
        system: str,
        T: ArrayLike,
        *,
        mole: ArrayLike | None = None,
        mass: ArrayLike | None = None,
        model: str | None = None,
        version: int | None = None,
        dew: bool = False,
        save: bool = False,
    ) -> pd.DataFrame:
        """One row for each temperature in K, with σ in mN/m or a status that says why not.

        `mole` or `mass` holds the liquid's fractions in the order of `system`: one row, or one for
        each temperature. With `dew` they are the vapour's. Raises NoValueError where no row has a
        value.
        """
        from stdb.workflows.predicting import predict
        from stdb.workflows.requests import from_arguments

        snapshot = self._snapshot()
        request = from_arguments(snapshot.catalogue, system, T, mole, mass)
        save_as = command("predict", system, model=model, version=version) if save else None
        return predict(self._store, snapshot, [replace(request, dew=dew)], model, version, save_as)

    def predict_file(
        self, path: PathLike, *, model: str | None = None, dew: bool = False, save: bool = False
    ) -> pd.DataFrame:
        """As `predict`, for each row of a file of states, in order."""
        from stdb.workflows.predicting import predict
        from stdb.workflows.requests import from_file

        snapshot = self._snapshot()
        requests = [replace(found, dew=dew) for found in from_file(snapshot.catalogue, Path(path))]
        save_as = command("predict_file", Path(path).name, model=model) if save else None
        return predict(self._store, snapshot, requests, model, None, save_as)

    def profile(
        self,
        system: str,
        T: float,
        *,
        mole: ArrayLike | None = None,
        mass: ArrayLike | None = None,
        model: str = "sgt",
        version: int | None = None,
    ) -> pd.DataFrame:
        """Densities across the interface, from vapour to liquid, and its thickness."""
        from stdb.workflows.predicting import choose
        from stdb.workflows.profiling import profile
        from stdb.workflows.requests import from_arguments

        snapshot = self._snapshot()
        request = from_arguments(snapshot.catalogue, system, T, mole, mass)
        return profile(request, choose(self._store, snapshot, request.system, model, version))

    def compare(self, system: str) -> pd.DataFrame:
        """The models ranked on a system's measurements, each marked as fitted or predictive."""
        from stdb.workflows.comparing import compare

        snapshot = self._snapshot_with_points()
        return compare(snapshot, snapshot.catalogue.system(system))

    def validate(self) -> pd.DataFrame:
        """Errors and coverage of `recommended` on each blend, withheld and fitted."""
        from stdb.workflows.validating import validate

        return validate(self._snapshot_with_points())

    def reproduce(self) -> pd.DataFrame:
        """Each figure of the papers beside ours, with a verdict."""
        from stdb.workflows.reproduce import reproduce

        return reproduce(self._store, self._snapshot_with_points())

    def sql(self, statement: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        """Run a query that only reads; `parameters` fill its question marks."""
        return query(self._store, statement, parameters)

    def fluids(self) -> pd.DataFrame:
        """Each fluid's constants, and how many surface tensions it has as a pure fluid."""
        return self.sql(
            """SELECT fluid, cas, molar_mass_g_mol, Tc_K, pc_MPa, omega,
                (SELECT count(*) FROM measurements WHERE system = fluid) AS n_measurements, source
            FROM fluids
            ORDER BY try_cast(regexp_extract(fluid, '^R[CE]?(\\d+)', 1) AS INTEGER), fluid"""
        )

    def _snapshot_with_points(self) -> Snapshot:
        with self._store.reading() as connection:
            return replace(read_snapshot(connection), points=read_points(connection))

    def _snapshot(self) -> Snapshot:
        if self._remembered is None or self._remembered[0] != self._store.signature():
            with self._store.reading() as connection:
                self._remembered = self._store.signature(), read_snapshot(connection)
        return self._remembered[1]


def connect(path: PathLike | None = None) -> Warehouse:
    """Open `path`, or else STDB_DB, or ./stdb.duckdb, or the bundled literature, read only."""
    store = creating.locate(path)
    with store.reading():
        return Warehouse(store)


def init(path: PathLike | None = None, *, empty: bool = False) -> Warehouse:
    """Create a warehouse, and unless `empty`, load the literature and fit it."""
    place = creating.named_path(path) or creating.DEFAULT_PATH
    return Warehouse(creating.create(place, empty=empty, command=command("init", empty=empty)))


def list_models() -> pd.DataFrame:
    """The models, with what each takes and where it comes from."""
    from stdb.models import all_models

    return pd.DataFrame(
        {
            "model": model.name,
            "predicts": model.predicts,
            "origin": model.origin,
            "summary": model.summary,
            "citation": model.citation,
        }
        for model in all_models().values()
    )


_default_warehouses: dict[Store, Warehouse] = {}


def surface_tension(
    system: str,
    T: ArrayLike,
    *,
    mole: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    model: str | None = None,
) -> float | Floats:
    """Surface tension in N/m from the warehouse that `connect()` opens; a float for one state.

    A state without a value is NaN, and a warning says why; if all are, that is an error.
    """
    store = creating.locate(None)
    warehouse = _default_warehouses.setdefault(store, Warehouse(store))
    table = warehouse.predict(system, T, mole=mole, mass=mass, model=model)
    remarks = table["status"][table["status"] != "ok"].value_counts()
    if len(remarks):
        counts = ", ".join(f"{count} {status}" for status, count in remarks.items())
        message = f"of {len(table)} states of {system}: {counts}; `predict` gives each status"
        warnings.warn(message, StdbWarning, stacklevel=2)
    sigma = table["sigma_mN_m"].to_numpy() * 1e-3
    return float(sigma[0]) if np.ndim(T) == 0 and len(sigma) == 1 else sigma
