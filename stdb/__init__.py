"""stdb gives the surface tension of refrigerants and their blends.

Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stdb._version import __version__
from stdb.common.errors import InputError, NoValueError, StdbError, StdbWarning, WarehouseError

if TYPE_CHECKING:
    from stdb.api import (
        Curve,
        Glide,
        Warehouse,
        connect,
        curve,
        glide,
        init,
        list_models,
        surface_tension,
    )

__all__ = [
    "Curve",
    "Glide",
    "InputError",
    "NoValueError",
    "StdbError",
    "StdbWarning",
    "Warehouse",
    "WarehouseError",
    "__version__",
    "connect",
    "curve",
    "glide",
    "init",
    "list_models",
    "surface_tension",
]

# Loading a pickle of these classes then needs only numpy.
_LIGHT_MODULES = {"Curve": "stdb.common.curves", "Glide": "stdb.common.glides"}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `stdb --help` needs neither pandas nor DuckDB."""
    if name not in __all__:
        raise AttributeError(f"module 'stdb' has no attribute {name!r}")
    value = getattr(import_module(_LIGHT_MODULES.get(name, "stdb.api")), name)
    globals()[name] = value  # Later lookups then skip this function.
    return value


def __dir__() -> list[str]:
    return __all__
