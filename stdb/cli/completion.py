"""Arguments that the shell can complete. Completing never builds a warehouse, nor waits for one."""

import csv
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import click

from stdb.errors import StdbError
from stdb.resources import bundled

Function = TypeVar("Function", bound=Callable[..., Any])


def system_argument(name: str = "system", **settings: Any) -> Callable[[Function], Function]:
    return click.argument(name, shell_complete=_systems, **settings)


def system_option(name: str = "--system", **settings: Any) -> Callable[[Function], Function]:
    return click.option(name, shell_complete=_systems, **settings)


def model_option(**settings: Any) -> Callable[[Function], Function]:
    return click.option("--model", shell_complete=_models, **settings)


def _systems(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    """After a plus, the next fluid."""
    before, plus, last = typed.rpartition("+")
    fluids, blends = _names(context.find_root().params.get("db"))
    names = fluids if plus else fluids + blends
    return [before + plus + name for name in names if name.lower().startswith(last.lower())]


def _models(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from stdb.models import all_models

    return sorted(name for name in all_models() if name.startswith(typed))


def _names(db: str | None) -> tuple[list[str], list[str]]:
    from stdb.api import connect
    from stdb.workflows.creating import DEFAULT_PATH, named_path

    if named_path(db) or DEFAULT_PATH.exists():
        os.environ["STDB_WAIT"] = "0"
        with suppress(StdbError):
            warehouse = connect(db)
            blends = warehouse.sql("SELECT blend FROM blends")["blend"]
            return list(warehouse.fluids()["fluid"]), list(blends)
    return _bundled_names("fluid"), _bundled_names("blend")


def _bundled_names(kind: str) -> list[str]:
    (path,) = bundled("data", f"*_{kind}s.csv")
    with path.open(encoding="utf-8", newline="") as file:
        return list(dict.fromkeys(row[kind] for row in csv.DictReader(file)))
