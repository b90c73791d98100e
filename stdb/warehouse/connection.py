"""Short-lived connections. DuckDB lets one process write or many read, so none is kept open."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from stdb.errors import WarehouseError

Connection = duckdb.DuckDBPyConnection

# DuckDB 1.4 and later can open the file, so other tools need not keep step with stdb.
_STORAGE_VERSION = "v1.4.0"
_DEFAULT_WAIT_S = 30.0
_BUSY = ("lock", "file handle conflict", "already attached", "used by another process")


@contextmanager
def connected(path: Path, *, write: bool = False, create: bool = False) -> Iterator[Connection]:
    """Open the file, waiting a bounded time for other commands to finish with it."""
    if not create and not path.is_file():
        raise WarehouseError(
            f"there is no warehouse at {path}. Check the path, or create one with "
            f"`stdb --db {path} init`"
        )
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        _attach(connection, path, write=write or create, create=create)
        connection.execute("USE warehouse; SET enable_progress_bar = false")
        yield connection
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise WarehouseError(
            f"{path} could not be {'written' if write or create else 'read'}: {error}. "
            "Check that the disk has room and the file is whole, then try again"
        ) from error
    finally:
        connection.close()


def _attach(connection: Connection, path: Path, *, write: bool, create: bool) -> None:
    options = ["TYPE duckdb"]
    options += [f"STORAGE_VERSION '{_STORAGE_VERSION}'"] if create else []
    options += [] if write else ["READ_ONLY"]
    statement = f"ATTACH {literal(str(path.absolute()))} AS warehouse ({', '.join(options)})"
    patience, started, told = _patience(), time.monotonic(), False
    while True:
        try:
            connection.execute(statement)
            return
        except duckdb.Error as error:
            message = str(error).replace(str(path.absolute()), "").lower()
            if not any(sign in message.replace("block", "") for sign in _BUSY):
                raise _refusal(path, error) from error
        waited = time.monotonic() - started
        if waited >= patience:
            raise WarehouseError(
                f"the warehouse {path} is busy: another program has held it for {patience:g} s. "
                "Close that program or try again; STDB_WAIT sets the wait in seconds"
            )
        if waited > 1 and not told:
            print(f"Waiting up to {patience:g} s for {path}, which is busy.", file=sys.stderr)
            told = True
        time.sleep(0.05)


def _patience() -> float:
    setting = os.environ.get("STDB_WAIT") or _DEFAULT_WAIT_S
    try:
        return float(setting)
    except ValueError:
        raise WarehouseError(f"STDB_WAIT is {setting!r}; set it to a number of seconds") from None


def _refusal(path: Path, error: duckdb.Error) -> WarehouseError:
    if "not a valid DuckDB" in str(error) or "Cannot launch in-memory" in str(error):
        return foreign_file(path)
    return WarehouseError(
        f"{path} cannot be opened: {error}. Check its permissions; if it is damaged or cut short, "
        "restore a copy"
    )


def foreign_file(path: Path) -> WarehouseError:
    return WarehouseError(
        f"{path} is not an stdb warehouse, and was left as it is. Name another file with --db, "
        "or create one with `stdb init`"
    )


def literal(text: str) -> str:
    """Text as an SQL string, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
