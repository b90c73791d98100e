"""Commands that answer questions."""

from typing import TYPE_CHECKING

import click

from stdb.cli.group import format_option, main, tell, warehouse
from stdb.cli.parameters import Fractions, Temperatures
from stdb.cli.text import printable
from stdb.errors import NoValueError

if TYPE_CHECKING:
    import pandas as pd


@main.command()
@click.argument("system", required=False)
@click.option(
    "-T", "--temperature", "T", type=Temperatures(), help="In K: 300, 260,280 or 250:330:10."
)
@click.option("--mole", type=Fractions(), help="The liquid's mole fractions, in the order typed.")
@click.option("--mass", type=Fractions(), help="Or its mass fractions.")
@click.option("--input", "file", type=click.Path(), help="A file of states, in place of SYSTEM.")
@click.option("--model", help="See `stdb models`.")
@click.option("--version", type=int, help="An earlier fit of this system and model.")
@click.option("--save", is_flag=True, help="Store the rows in the view `predictions`.")
@format_option
def predict(
    system: str | None,
    T: list[float] | None,
    mole: list[float] | None,
    mass: list[float] | None,
    file: str | None,
    model: str | None,
    version: int | None,
    save: bool,
    style: str,
) -> None:
    """Give the surface tension of a fluid or a blend.

    \b
      stdb predict R134a -T 250:330:10
      stdb predict R32+R134a -T 300 --mole 0.5,0.5 --model lgt
      stdb predict --input states.csv --format csv
    """
    if file and any(given is not None for given in (system, T, mole, mass, version)):
        raise click.UsageError(
            "--input takes the place of SYSTEM, -T, --mole, --mass and --version"
        )
    if not file and (system is None or T is None):
        raise click.UsageError("give SYSTEM and -T, such as R134a -T 300, or else --input FILE")
    if mole and mass:
        raise click.UsageError("give --mole or --mass, not both")
    db = warehouse(for_writing=save)
    try:
        if file:
            table = db.predict_file(file, model=model, save=save)
        else:
            table = db.predict(
                str(system), T or [], mole=mole, mass=mass, model=model, version=version, save=save
            )
    except NoValueError as error:
        if style != "table" or len(error.table) > 1:
            _show_predictions(error.table, style)
        raise
    _show_predictions(table, style)
    if missing := table["sigma_mN_m"].isna().sum():
        tell(f"{missing:,} of {len(table):,} states have no value; their status says why.")


def _show_predictions(table: "pd.DataFrame", style: str) -> None:
    from stdb.cli.tables import cell, show

    if style != "table":
        show(table, style)
        return
    table = table.drop(columns=[name for name in table.columns[6:] if table[name].isna().all()])
    if len(table) == 1:
        for name, value in table.iloc[0].items():
            click.echo(f"{printable(str(name)):18}{cell(value) or 'unknown'}")
        return
    shared = [
        name
        for name in table.columns
        if name not in table.columns[2:6] and table[name].nunique(dropna=False) == 1
    ]
    for name in shared:
        click.echo(f"{printable(name):18}{cell(table[name].iloc[0])}")
    if shared:
        click.echo()
    show(table.drop(columns=shared), style)


@main.command()
@click.argument("query")
@format_option
def sql(query: str, style: str) -> None:
    """Run a query. It cannot change the warehouse.

    \b
      stdb sql "SELECT * FROM fits WHERE system = 'R32+R134a'"
      stdb sql "SHOW TABLES"
      stdb sql "DESCRIBE deviations"
    """
    from stdb.cli.tables import show

    show(warehouse().sql(query), style)


@main.command()
@format_option
def fluids(style: str) -> None:
    """List the fluids and their constants."""
    from stdb.cli.tables import show

    show(warehouse().fluids(), style)


@main.command()
@format_option
def models(style: str) -> None:
    """List the models."""
    from stdb.api import list_models
    from stdb.cli.tables import show

    show(list_models(), style)
