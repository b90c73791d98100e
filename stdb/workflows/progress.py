"""A progress bar on standard error, shown only on a terminal and only when asked for."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_wanted = ContextVar("progress", default=False)
_FEWEST_STEPS = 5


@contextmanager
def showing_progress() -> Iterator[None]:
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def tracked(items: Sequence[Item], description: str) -> Iterator[Item]:
    if not (_wanted.get() and sys.stderr.isatty() and len(items) >= _FEWEST_STEPS):
        yield from items
        return
    from rich.console import Console
    from rich.progress import track

    yield from track(items, description, console=Console(stderr=True), transient=True)
