"""The calculator and the SQL box."""

import io
from typing import Any

import pandas as pd
from flask import Blueprint, Response, render_template, request

from stdb.api.browsing import example_queries, tension_model_names, write_csv
from stdb.common.errors import NoValueError, StdbError
from stdb.web.commands import Command
from stdb.web.pages import shown_contents
from stdb.web.site import site

views = Blueprint("tools", __name__)

MAX_ROWS = 1000
MAX_QUERY_SECONDS = 10
_FLAGS = {"T": "-T", "p": "-p", "quality": "--quality", "quality_basis": "--quality-basis"}
_FLAGS |= {"mole": "--mole", "mass": "--mass", "model": "--model"}


def _predict_command() -> Command:
    options = {flag: request.args.get(field) for field, flag in _FLAGS.items()}
    return site().command_line.command("predict", [request.args.get("system", "")], options)


def _predict(command: Command) -> pd.DataFrame:
    arguments = {name: command.parameters[name] for name in _FLAGS}
    arguments["quality_basis"] = arguments["quality_basis"] or "mass"
    return site().browser.db.predict(command.parameters["system"], **arguments)


@views.get("/calculator")
def calculator() -> tuple[str, int]:
    shown_contents()
    variables: dict[str, Any] = {"table": None, "problem": "", "command": ""}
    if any(request.args.get(field) for field in ("T", "p", "quality")):
        try:
            command = _predict_command()
            variables["command"] = command.text
            variables["table"] = _predict(command)
        except NoValueError as error:
            variables |= {"table": error.table, "problem": str(error)}
        except StdbError as error:
            variables["problem"] = str(error)
    page = render_template(
        "calculator.html", **variables, models=tension_model_names(), max_rows=MAX_ROWS
    )
    return page, 400 if variables["problem"] else 200


@views.get("/calculator.csv")
def calculator_csv() -> Response:
    text = io.StringIO()
    write_csv(_predict(_predict_command()), text)
    headers = {"Content-Disposition": "attachment; filename=surface-tension.csv"}
    return Response(text.getvalue(), mimetype="text/csv", headers=headers)


@views.get("/sql")
def sql() -> tuple[str, int]:
    shown_contents()
    statement, table, problem = request.args.get("query", ""), None, ""
    if statement.strip():
        try:
            table = site().browser.sql(statement, MAX_ROWS + 1, MAX_QUERY_SECONDS)
        except StdbError as error:
            problem = str(error)
    page = render_template(
        "sql.html",
        statement=statement,
        table=table,
        problem=problem,
        examples=example_queries(),
        max_rows=MAX_ROWS,
        max_seconds=MAX_QUERY_SECONDS,
    )
    return page, 400 if problem else 200
