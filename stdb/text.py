"""Text for people to read."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Control characters spelled out: they would act on a terminal, and break a plot's XML."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
