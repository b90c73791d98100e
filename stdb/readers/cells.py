"""From the text of a cell to its value."""

import math
import re

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_DOI_PREFIX = re.compile(r"^(?:https?://(?:dx\.)?doi\.org/|doi:\s*)", re.I)


def number(text: str) -> float:
    """NaN for anything but a finite decimal number; `float` alone also takes inf and 1_000."""
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def doi(text: str) -> str:
    """DOIs ignore case, and are often pasted as links."""
    return _DOI_PREFIX.sub("", text).lower()


def is_doi(text: str) -> bool:
    return bool(re.fullmatch(r"10\.\d{4,9}/\S+", text))
