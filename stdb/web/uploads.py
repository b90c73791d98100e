"""Import a file: upload it, answer the questions of its dry run, and store it."""

import re
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from stdb.api import Warehouse
from stdb.api.browsing import MAX_BYTES
from stdb.common.errors import StdbError
from stdb.web.changes import start, warehouse_as_shown
from stdb.web.commands import Command, OptionValue
from stdb.web.jobs import Job
from stdb.web.pages import shown_contents
from stdb.web.site import site

views = Blueprint("uploads", __name__)

_MAX_KEPT_FILES = 20
# Each option of `stdb import`, with its question and its form: a line of text, several lines, a
# check box, or a choice of values.
QUESTIONS: dict[str, tuple[str, str | list[str]]] = {
    "--source": ("Which paper or laboratory is it from? Give a DOI or a label.", "line"),
    "--fluid": ("Which fluid or blend is it, such as R134a or R32+R125?", "line"),
    "--basis": ("Are the fractions by mole or by mass?", ["mole", "mass"]),
    "--unit": ("Which units do the columns have? Write one on each line, as T=degC.", "lines"),
    "--column": ("What does a column mean? Write OLD=NEW on each line; OLD= ignores it.", "lines"),
    "--coverage": ("Which coverage factor do the uncertainties have, 1 or 2?", "line"),
    "-T": ("Which temperature do the rows without one have, such as 298.15 or 25C?", "line"),
    "--decimal": ("Which is the decimal mark?", ["point", "comma"]),
    "--encoding": ("Which encoding does the file have, such as cp1250?", "line"),
    "--sheet": ("Which sheet is to be read?", "line"),
    "--overrule": ("Why are the values right, although they look like unit errors?", "line"),
    "--add-fluids": ("Add unknown compounds from the libraries", "box"),
    "--skip-unknown": ("Skip the rows of unknown compounds", "box"),
    "--keep-repeats": ("Also store rows that duplicate stored points", "box"),
}


@views.get("/import")
def form() -> str:
    shown_contents()
    return render_template("upload.html", max_bytes=MAX_BYTES)


@views.post("/import/check")
def check() -> ResponseReturnValue:
    """Make the dry run of a new upload, or of an earlier one with new answers."""
    path = _save_upload() if "file" in request.files else _earlier_upload()
    browser, answers = site().browser, {flag: request.form.get(flag, "") for flag in QUESTIONS}
    variables = {"upload": path.parent.name, "name": path.name, "questions": QUESTIONS}
    job = Job("Dry run", "", "dry_run.html", variables | {"answers": answers})
    job.variables |= {"state": browser.contents().state, "result": None, "plots": []}
    command_line = site().command_line

    def work() -> dict[str, Any]:
        try:
            command = command_line.command("import", [path.name], _options(answers))
            job.command, import_file = command.text, _importer(path, command)
            result = import_file(browser.db, dry_run=True)
            plots = browser.preview_import(import_file) if result.added else []
        except StdbError as error:
            return {"problem": str(error), "asked": _options_named_in(str(error))}
        asked = _options_named_in(" ".join([*result.notes, *job.warnings]))
        return {"result": result, "plots": plots, "problem": "", "asked": asked}

    return start(job, work)


@views.post("/import")
def store() -> ResponseReturnValue:
    db, path = warehouse_as_shown(), _earlier_upload()
    command = site().command_line.command("import", [path.name], _options(request.form))

    def work() -> dict[str, Any]:
        result = _importer(path, command)(db)
        outcome = f"{result.file}: added {result.added:,}"
        outcome += f" as import {result.import_id}." if result.import_id else "."
        return {"outcome": outcome, "notes": result.notes, "needs_refit": bool(result.added)}

    return start(Job("Import", command.text, "stored.html", {"system": None}), work)


def _options(answers: dict[str, str]) -> dict[str, OptionValue]:
    options: dict[str, OptionValue] = {}
    for flag, (_, kind) in QUESTIONS.items():
        text = answers.get(flag, "")
        options[flag] = bool(text) if kind == "box" else text.splitlines()
    return options


def _importer(path: Path, command: Command) -> Callable[..., Any]:
    not_options = ("paths", "bundled", "dry_run")
    options = {name: value for name, value in command.parameters.items() if name not in not_options}

    def import_file(db: Warehouse, *, dry_run: bool = False) -> Any:
        return db.import_file(path, dry_run=dry_run, **options)

    return import_file


def _options_named_in(message: str) -> list[str]:
    """Return the options that a message offers as a remedy. These are the questions to ask."""
    return [flag for flag in QUESTIONS if re.search(rf"(?<![\w-]){flag}(?![\w-])", message)]


def _save_upload() -> Path:
    """Save the request's file in a folder of its own, so that it keeps its name."""
    upload, root = request.files["file"], site().upload_folder
    name = PureWindowsPath(upload.filename or "").name  # This drops folders of either style.
    if name in ("", ".."):
        raise StdbError("choose a file to import")
    with suppress(OSError):  # Another upload may be deleting the same folders.
        for old in sorted(root.iterdir(), key=lambda old: old.stat().st_mtime)[:-_MAX_KEPT_FILES]:
            shutil.rmtree(old)
    path = root / secrets.token_hex(8) / name
    try:
        path.parent.mkdir()
        upload.save(path)
    except (OSError, ValueError) as error:
        raise StdbError(
            f"{name} could not be received ({getattr(error, 'strerror', error)}); give it a plain "
            "name, and check that the temporary folder has room"
        ) from error
    return path


def _earlier_upload() -> Path:
    key = request.form.get("upload", "")
    files = site().upload_folder.glob(f"{key}/*") if re.fullmatch("[0-9a-f]+", key) else iter(())
    if (path := next(files, None)) is None:
        raise StdbError("that upload is no longer kept; choose the file again")
    return path
