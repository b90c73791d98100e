"""Commands that change the warehouse."""

from typing import TYPE_CHECKING

import click

from stdb.cli.group import db_path, format_option, main, tell, warehouse
from stdb.cli.text import printable
from stdb.errors import StdbError, WarehouseError

if TYPE_CHECKING:
    import pandas as pd

    from stdb.api import Warehouse


@main.command()
@click.option("--empty", is_flag=True, help="Create the tables only: no fluids, no literature.")
def init(empty: bool) -> None:
    """Create a warehouse, load the literature and fit it.

    \b
      stdb init
      stdb --db lab.duckdb init
    """
    from stdb import api

    db = api.init(db_path(), empty=empty)
    counts = db.sql(
        """SELECT (SELECT count(*) FROM fluids) AS "fluids",
            (SELECT count(*) FROM sources) AS "sources",
            (SELECT count(*) FROM measurements) AS "surface tensions",
            (SELECT count(*) FROM bubble_pressures) AS "bubble pressures",
            count(*) FILTER (origin = 'published') AS "published parameter sets",
            count(*) FILTER (origin <> 'published' AND status = 'ok') AS "fits",
            count(*) FILTER (status <> 'ok') AS "fits that could not be made"
        FROM fits"""
    ).iloc[0]
    click.echo(printable(f"Created {db.path}"))
    for what, count in counts[counts > 0].items():
        click.echo(f"{count:>7,} {what}")


@main.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path())
@click.option("--source", help="The paper or laboratory, for rows that name none.")
@click.option("--fluid", help="The fluid, for rows that name none.")
@click.option("--dry-run", is_flag=True, help="Check the files and store nothing.")
@click.option("--keep-repeats", is_flag=True, help="Store rows that equal stored points too.")
def import_files(
    files: tuple[str, ...], source: str | None, fluid: str | None, dry_run: bool, keep_repeats: bool
) -> None:
    """Import measurements, bubble pressures, fluids and more.

    The kind is told from the columns. Each file is stored whole or not at all.

    \b
      stdb import run7.csv
      stdb import table3.csv --fluid R134a --source 10.1021/je5001457
    """
    db, refused, stored = warehouse(for_writing=True), 0, False
    for file in files:
        try:
            result = db.import_file(
                file, source=source, fluid=fluid, dry_run=dry_run, keep_repeats=keep_repeats
            )
        except WarehouseError:
            raise
        except StdbError as error:
            tell(f"Error: {error}\nNothing of {file} was stored.")
            refused += 1
            continue
        stored |= result.import_id is not None
        verb = "would add" if dry_run else "added"
        kind = result.kind.replace("_", " ")
        click.echo(
            printable(f"{result.file}: {result.rows:,} rows of {kind}, {verb} {result.added:,}")
        )
        for note in result.notes:
            tell(f"  Note: {note}")
    if stored:
        tell("Run `stdb refit` to bring the fits up to date.")
    if refused:
        raise click.exceptions.Exit(1)


@main.command()
@click.argument("systems", metavar="[SYSTEM]...", nargs=-1)
@click.option("--model", help="Only this model, and the stale fits beneath it.")
@click.option("--force", is_flag=True, help="Refit even what is not stale.")
@format_option
def refit(systems: tuple[str, ...], model: str | None, force: bool, style: str) -> None:
    """Redo the fits that are stale, and show what changed.

    \b
      stdb refit
      stdb refit R32+R134a --model lgt --force
    """
    from stdb.cli.tables import show

    db = warehouse(for_writing=True)
    changes = db.refit(systems, model=model, force=force)
    if style != "table":
        show(changes, style)
    elif len(changes):
        _describe(changes)
    if changes.empty:
        tell("Nothing to refit: no fit asked for is stale.")
    if systems or model:
        _mention_stale(db)


def _describe(changes: "pd.DataFrame") -> None:
    from stdb.cli.tables import cell

    def summary(count: object, mae: object, ard: object) -> str:
        parts = {"{} points": count or None, "MAE {} mN/m": mae, "ARD {} %": ard}
        return ", ".join(form.format(cell(v, 3)) for form, v in parts.items() if cell(v))

    for row in changes.astype(object).where(changes.notna(), None).to_dict("records"):
        lines = [f"{row['system']}  {row['model']}  version {row['version']}"]
        sides = {
            "before": (
                summary(row["n_points_before"], row["mae_before_mN_m"], row["ard_before_percent"]),
                row["parameters_before"],
            ),
            "after": (
                summary(row["n_points"], row["mae_mN_m"], row["ard_percent"]),
                row["parameters"],
                row["note"] if row["status"] == "ok" else f"{row['status']}: {row['note']}",
            ),
        }
        for side, texts in sides.items():
            shown = [text for text in texts if text] or ["no fit"]
            lines += [
                f"  {side if not place else '':6}  {text}" for place, text in enumerate(shown)
            ]
        click.echo(printable("\n".join(lines)))
    click.echo(f"Run {changes['run_id'].iloc[0]} stored {len(changes)} fits.")


def _mention_stale(db: "Warehouse") -> None:
    count = db.sql("SELECT count(*) AS n FROM fits WHERE is_current AND is_stale")["n"].iloc[0]
    if count:
        tell(f"{count} other fits are stale; `stdb refit` redoes them.")
