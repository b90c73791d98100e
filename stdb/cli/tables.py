"""Print a frame as a table, CSV or JSON."""

import json
import math
import shutil
import sys
import textwrap
from itertools import zip_longest
from typing import Any

import click
import numpy as np
import pandas as pd

from stdb.cli.text import printable
from stdb.reporting.spreadsheets import as_plain, write_csv

_NARROWEST_TEXT = 24


def show(frame: pd.DataFrame, style: str, *, digits: int = 6) -> None:
    if style == "csv":
        write_csv(frame, sys.stdout)
    elif style == "json":
        rows = (dict(zip(frame, map(as_plain, row), strict=True)) for row in frame.to_numpy(object))
        click.echo("[" + ",\n".join(json.dumps(row, default=str) for row in rows) + "]")
    else:
        click.echo("\n".join(_table(frame, digits)))


def cell(value: Any, digits: int = 6) -> str:
    value = as_plain(value)
    if isinstance(value, list):
        return "[" + ", ".join(cell(item, digits) for item in value) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        whole = value.is_integer() and math.fabs(value) < 1e15
        return str(int(value)) if whole else f"{value:.{digits}g}"
    return "" if value is None else printable(str(value)).replace("\n", " ")


def _table(frame: pd.DataFrame, digits: int) -> list[str]:
    """Long text is wrapped to fit a terminal. Numbers are never cut, even if the line overflows."""
    names = [printable(str(name)) for name in frame.columns]
    columns = [[cell(value, digits) for value in values] for _, values in frame.items()]
    numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    widths = [max(map(len, [name, *column])) for name, column in zip(names, columns, strict=True)]
    if sys.stdout.isatty():
        floors = [
            width if right else max(len(name), min(width, _NARROWEST_TEXT))
            for name, width, right in zip(names, widths, numeric, strict=True)
        ]
        for _ in range(sum(widths) + 2 * (len(widths) - 1) - shutil.get_terminal_size().columns):
            widest = int(np.argmax(np.subtract(widths, floors)))
            widths[widest] = max(widths[widest] - 1, floors[widest])
    lines = []
    for row in [names, ["-" * width for width in widths], *zip(*columns, strict=True)]:
        wrapped = [
            textwrap.wrap(text, width) if len(text) > width else [text]
            for text, width in zip(row, widths, strict=True)
        ]
        for parts in zip_longest(*wrapped, fillvalue=""):
            padded = (
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(parts, widths, numeric, strict=True)
            )
            lines.append("  ".join(padded).rstrip())
    return lines
