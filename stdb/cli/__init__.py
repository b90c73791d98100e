"""The command line: a shell on the Python interface. Heavy libraries are imported on use."""

from stdb.cli import curating, querying
from stdb.cli.group import main

__all__ = ["curating", "main", "querying"]
