"""Print fits before and after."""

import shutil
import textwrap
from typing import Any

import click
import pandas as pd

from stdb.cli.tables import cell
from stdb.text import printable

_INDENT = 10


def show_changes(changes: pd.DataFrame) -> None:
    """Rows of `refit` or `diff`. A system's first attempts that failed alike share an entry."""
    changes = changes.astype(object).where(changes.notna(), None)
    unmade = changes["status"].ne("ok") & changes["parameters_before"].isna()
    for row in changes[~unmade].to_dict("records"):
        click.echo(printable(f"{row['system']}  {row['model']}  version {row['version']}"))
        before = _errors(row["n_points_before"], row["mae_before_mN_m"], row["ard_before_percent"])
        after = _errors(row["n_points"], row["mae_mN_m"], row["ard_percent"])
        note = row["note"] if row["status"] == "ok" else f"{row['status']}: {row['note']}"
        _say("before", before, row["parameters_before"], otherwise="no fit")
        _say("after", after, row["parameters"], note, otherwise="no parameters")
        if moved := row.get("largest_change_mN_m"):
            _say("change", f"up to {moved:.3g} mN/m at the measured states")
        _say("why", row.get("why"))
    for (system, status), part in changes[unmade].groupby(["system", "status"], sort=False):
        click.echo(printable(f"{system}  {len(part)} not made: {status}"))
        _say("models", ", ".join(part["model"]))
        _say("reason", part["note"].iloc[0])


def _errors(count: Any, mae: Any, ard: Any) -> str:
    parts = {"{} points": count or None, "MAE {} mN/m": mae, "ARD {} %": ard}
    return ", ".join(form.format(cell(value, 3)) for form, value in parts.items() if cell(value))


def _say(label: str, *texts: str | None, otherwise: str = "") -> None:
    width = max(shutil.get_terminal_size().columns - _INDENT, 30)
    said = [text for text in texts if text] or [otherwise]
    lines = [
        line
        for text in said
        for line in textwrap.wrap(printable(text), width, break_on_hyphens=False)
    ]
    for place, line in enumerate(lines):
        click.echo(f"  {'' if place else label:{_INDENT - 2}}{line}")
