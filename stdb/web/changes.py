"""The requests that decide on points and findings or refit, and the pages of their jobs."""

import json
from collections.abc import Callable
from typing import Any

from flask import Blueprint, abort, g, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stdb.api import Warehouse
from stdb.api.browsing import OutdatedError
from stdb.common.errors import StdbError
from stdb.common.text import format_count
from stdb.web.commands import Command
from stdb.web.jobs import Job
from stdb.web.site import site

views = Blueprint("changes", __name__)

_QUICK_JOB_S = 1.0  # A job that ends within this time shows no progress.


def error_page(error: StdbError) -> tuple[str, int]:
    status = 409 if isinstance(error, OutdatedError) else 400
    return render_template("error.html", message=str(error)), status


def start(job: Job, work: Callable[[], dict[str, Any]]) -> ResponseReturnValue:
    """Start a job, and send the browser to its page."""
    site().jobs.start(job, work)
    if job.finished.wait(_QUICK_JOB_S) and job.error:
        raise job.error
    return redirect(url_for("changes.job_page", key=job.key), 303)


def warehouse_as_shown() -> Warehouse:
    """Return the warehouse for a change, which is refused if the form's page is outdated."""
    browser, state = site().browser, request.form.get("state", "")
    if state != browser.contents().state:
        raise OutdatedError
    return browser.unchanged_since(state)  # It checks again under the lock.


def _find_job(key: str) -> Job:
    return site().jobs.get(key) or abort(404, "That result is no longer kept; see the view `runs`.")


@views.get("/jobs/<key>")
def job_page(key: str) -> str:
    job = _find_job(key)
    if not job.finished.is_set():
        return render_template("progress.html", job=job)
    if job.error:
        raise job.error
    g.warnings += job.warnings
    return render_template(job.template, job=job, **job.variables)


@views.get("/jobs/<key>/progress")
def job_progress(key: str) -> ResponseReturnValue:
    job = _find_job(key)
    description, done, total = job.progress
    return jsonify(finished=job.finished.is_set(), description=description, done=done, total=total)


def _decision() -> tuple[Command, Callable[[Warehouse], str]]:
    """Return the form's command, and a function that carries it out and says what it did."""
    form, command_line = request.form, site().command_line
    action, reason = form.get("action"), {"--reason": form.get("reason")}
    scope = _scope(form.get("scope", ""))
    points = [] if scope else form.getlist("point")
    if action == "correct":
        if len(points) != 1:
            raise StdbError("a correction is for one point; select exactly one")
        values = {"--value": form.get("value"), "-T": form.get("T"), "-U": form.get("U")}
        command = command_line.command(
            action, points, values | {"--overrule": "overrule" in form} | reason
        )
        return (
            command,
            lambda db: f"Point {db.correct(**command.parameters)} supersedes point {points[0]}.",
        )
    if action not in ("exclude", "include"):
        raise StdbError("choose whether to exclude, include or correct")
    if not (scope or points):
        raise StdbError("nothing is selected; select points in the plot or the table, or a source")
    command = command_line.command(action, points, scope | reason)
    past_tense = f"{action.capitalize()}d"

    def decide(db: Warehouse) -> str:
        count = getattr(db, action)(**command.parameters)
        if scope:
            return f"{past_tense} {count:,} of the source's points and published sets."
        return f"{past_tense} {format_count(count, 'point')}."

    return command, decide


def _scope(value: str) -> dict[str, str]:
    """Return the options for a source, a system and a data set. See `pages._scopes`."""
    try:
        names = map(str, json.loads(value or "[]"))
        return dict(zip(("--source", "--system", "--dataset"), names, strict=False))
    except (ValueError, TypeError):
        raise StdbError("choose the points or the source from the list") from None


@views.post("/preview")
def preview() -> ResponseReturnValue:
    warehouse_as_shown()
    (command, decide), browser = _decision(), site().browser
    system = request.form.get("system") or None

    def work() -> dict[str, Any]:
        outcome, plots = browser.preview_decision(decide, system)
        return {"outcome": outcome, "plots": plots}

    variables = {"fields": list(request.form.items(multi=True))}
    return start(Job("Preview", command.text, "preview.html", variables), work)


@views.post("/decide")
def decide() -> ResponseReturnValue:
    db = warehouse_as_shown()
    command, decide = _decision()
    variables = {"system": request.form.get("system"), "needs_refit": True}
    job = Job("Decision", command.text, "stored.html", variables)
    return start(job, lambda: {"outcome": decide(db)})


@views.post("/accept")
def accept() -> ResponseReturnValue:
    db, form = warehouse_as_shown(), request.form
    options = {"--undo": "undo" in form, "--reason": form.get("reason")}
    command = site().command_line.command("accept", form.getlist("finding"), options)
    verb = "Reopened" if "undo" in form else "Accepted"
    job = Job("Decision", command.text, "stored.html", {"system": None, "needs_refit": False})
    return start(
        job,
        lambda: {"outcome": f"{verb} {format_count(db.accept(**command.parameters), 'finding')}."},
    )


@views.post("/refit")
def refit() -> ResponseReturnValue:
    db, command = site().browser.db, site().command_line.command("refit", [], {})
    job = Job("Refit", command.text, "refit.html", {"system": request.form.get("system")})
    return start(job, lambda: {"changes": db.refit()})
