"""Frames as CSV that a spreadsheet opens without running any of it."""

import json
import math
from typing import Any, TextIO

import numpy as np
import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_plain(value: Any) -> Any:
    """A cell as Python's own types, with None for anything missing."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return [as_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return None if value is pd.NA or value is pd.NaT else value


def _inert(value: Any) -> Any:
    value = as_plain(value)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "'" + value if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def write_csv(frame: pd.DataFrame, file: TextIO) -> None:
    """Text that starts like a formula gets a leading apostrophe."""
    columns = [
        values if values.dtype.kind in "fiubM" else values.map(_inert)
        for _, values in frame.items()
    ]
    header = [_inert(str(name)) for name in frame.columns]
    pd.concat(columns, axis=1).to_csv(file, index=False, header=header, lineterminator="\n")
