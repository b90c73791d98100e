"""Commands that write files."""

from typing import Any

import click

from stdb.cli.group import main, tell, warehouse

_output = click.option(
    "-o", "--output", "path", required=True, type=click.Path(), help="The file to write."
)


@main.command()
@click.argument("what", default="measurements")
@_output
@click.option("--system", help="Only this system.")
@click.option("--source", help="Only this source, by its label or DOI.")
@click.option("--model", help="Only this model.")
def export(what: str, path: str, **only: Any) -> None:
    """Write data, citations or coefficients for other programs.

    WHAT is a view or a query, written as .csv, .xlsx, .parquet or .json; or one of thermoml,
    bibtex, coolprop and dump. The default is the view `measurements`.

    \b
      stdb export deviations --system R32+R134a -o deviations.xlsx
      stdb export thermoml --source "Kondou 2019" -o kondou.xml
      stdb export bibtex --system R454B -o r454b.bib
      stdb export coolprop --system "R1224yd(Z)" -o sigma.json
      stdb export dump -o backup.zip
    """
    files = warehouse().export(what, path, **only)
    tell(f"Wrote {path}." if len(files) == 1 else f"Wrote {len(files)} files to {path}.")
