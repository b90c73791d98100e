"""The progress of long work, as a bar on a terminal or as calls to a listener, if asked for."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_is_enabled = ContextVar("progress", default=False)
Listener = Callable[[str, int, int], None]  # It takes a description, the steps done, and the total.
_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)
_MIN_STEPS = 5


@contextmanager
def showing_progress() -> Iterator[None]:
    """Enable progress bars inside the `with` block."""
    token = _is_enabled.set(True)
    try:
        yield
    finally:
        _is_enabled.reset(token)


@contextmanager
def reporting_progress(listener: Listener) -> Iterator[None]:
    """Call `listener` before each step of long work inside the `with` block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track_progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Yield the items, and show a progress bar if bars are enabled and there are enough items."""
    if listener := _listener.get():
        for index, item in enumerate(items):
            listener(description, index, len(items))
            yield item
        return
    if not (_is_enabled.get() and sys.stderr.isatty() and len(items) >= _MIN_STEPS):
        yield from items
        return
    from rich.console import Console
    from rich.progress import track

    yield from track(items, description, console=Console(stderr=True), transient=True)
