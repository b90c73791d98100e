"""The columns of a prediction as a DataFrame, in a fixed order and with fixed types."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.internals import create_dataframe_from_blocks

from stdb.common.array_types import Indices
from stdb.models.core.base import STATUS_NAMES, SUPPORT_NAMES
from stdb.workflows.predict.columns import order_columns

_MAX_ROWS_TO_COPY = 1000  # Up to this size, one block with a copy of all numbers is fastest.
_STATUSES = pd.array(STATUS_NAMES.tolist(), dtype="str")
_SUPPORTS = pd.array([*SUPPORT_NAMES, None], dtype="str")


def as_frame(columns: Mapping[str, Any], rows: Indices) -> pd.DataFrame:
    """Return the columns as a DataFrame whose index is `rows`.

    The frame is built from blocks, because the usual constructor takes a third of the time that
    computing one state takes.
    """
    names = _column_index(tuple(columns))
    is_small = len(rows) <= _MAX_ROWS_TO_COPY
    zeros, blocks = np.zeros(len(rows), dtype=np.intp), []
    float_positions, float_columns = [], []
    for position, name in enumerate(names.tolist()):
        values = columns[name]
        if name == "status":
            values = _STATUSES.take(values)
        elif name == "support":
            values = _SUPPORTS.take(values)
        elif isinstance(values, np.ndarray) and values.dtype == object:
            values = pd.array(values, dtype="str")
        elif isinstance(values, np.ndarray) and values.dtype == float and is_small:
            float_positions.append(position)
            float_columns.append(values)
            continue
        elif isinstance(values, np.ndarray):
            values = np.require(values, requirements=["O", "W"])[None]
        else:
            values = _one_element_array(values, name == "version")
            values = values.copy() if len(rows) == 1 else values[zeros]
        blocks.append((values, np.array([position])))
    if float_columns:
        blocks.append((np.array(float_columns), np.array(float_positions)))
    frame: pd.DataFrame = create_dataframe_from_blocks(blocks, pd.Index(rows), names.view())
    return frame


def join_frames(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of several requests as one table, in the order of the user's input."""
    if len(parts) == 1:
        return parts[0]
    table = pd.concat(parts).sort_index().reset_index(drop=True)
    return table[_column_index(tuple(table.columns))]


@lru_cache(maxsize=1024)
def _column_index(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(order_columns(names))


@lru_cache(maxsize=1024)
def _one_element_array(value: Any, is_number: bool) -> Any:
    return pd.Series([value], dtype="Int64" if is_number else "str").array
