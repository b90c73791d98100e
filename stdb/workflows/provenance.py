"""The words under which a run is recorded."""

from contextvars import ContextVar
from typing import Any

command_line: ContextVar[str | None] = ContextVar("command_line", default=None)


def command(function: str, *arguments: Any, **options: Any) -> str:
    """The command line if there is one, or else the Python call."""
    given = [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return command_line.get() or f"{function}({', '.join([*map(repr, arguments), *given])})"
