"""Print a frame as a table, CSV or JSON."""

import math
import shutil
import sys
import textwrap
from collections.abc import Collection, Mapping
from itertools import zip_longest
from typing import Any

import click
import numpy as np
import pandas as pd

from stdb.reporting.spreadsheets import as_plain, write_csv, write_json
from stdb.text import printable

_NARROWEST_TEXT = 24


def show(frame: pd.DataFrame, style: str, *, digits: int = 6) -> None:
    if style == "csv":
        write_csv(frame, sys.stdout)
    elif style == "json":
        write_json(frame, sys.stdout)
    else:
        click.echo("\n".join(_table(frame, digits)))


def show_with_heading(frame: pd.DataFrame, *, always: Collection[str]) -> None:
    """A table whose constant columns stand once above it, apart from those in `always`."""
    shared = [
        name
        for name in frame.columns
        if name not in always and frame[name].nunique(dropna=False) == 1
    ]
    show_fields({name: frame[name].iloc[0] for name in shared})
    if shared:
        click.echo()
    show(frame.drop(columns=shared), "table")


def show_fields(fields: Mapping[str, Any]) -> None:
    indent = max(map(len, fields), default=0) + 2
    width = max(shutil.get_terminal_size().columns - indent, _NARROWEST_TEXT)
    for name, value in fields.items():
        lines = textwrap.wrap(cell(value) or "unknown", width, break_on_hyphens=False)
        click.echo(printable(name).ljust(indent) + ("\n" + " " * indent).join(lines))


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
