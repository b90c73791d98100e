"""The command line: a shell on the Python interface. Heavy libraries are imported on use."""

from stdb.cli import decisions, fitting, importing, looking_back, outputs, querying
from stdb.cli.group import main

__all__ = ["decisions", "fitting", "importing", "looking_back", "main", "outputs", "querying"]
