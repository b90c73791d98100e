"""Surface tension of refrigerants and their blends. The names in `__all__` are the public ones."""

from typing import TYPE_CHECKING, Any

from stdb._version import __version__
from stdb.errors import InputError, NoValueError, StdbError, StdbWarning, WarehouseError

if TYPE_CHECKING:
    from stdb.api import Warehouse, connect, init, list_models, surface_tension

__all__ = [
    "InputError",
    "NoValueError",
    "StdbError",
    "StdbWarning",
    "Warehouse",
    "WarehouseError",
    "__version__",
    "connect",
    "init",
    "list_models",
    "surface_tension",
]


def __getattr__(name: str) -> Any:
    """Load pandas and DuckDB on first use, so that `stdb --help` needs neither."""
    if name not in __all__:
        raise AttributeError(f"module 'stdb' has no attribute {name!r}")
    from stdb import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
