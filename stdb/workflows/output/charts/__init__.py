"""The contents of plots: the curves of models, and the measured points that belong to them."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from stdb.common.errors import StdbError
from stdb.reporting.charts import Chart
from stdb.reporting.plots import draw, save
from stdb.workflows.output.charts import deviations, parameters, profiles, tensions
from stdb.workflows.output.charts.subject import Subject

__all__ = ["Subject", "describe", "plot"]

_KINDS: dict[str, Callable[[Subject], Chart]] = {
    "temperature": tensions.against_temperature,
    "composition": tensions.against_composition,
    "deviations": deviations.deviation_chart,
    "profile": profiles.profile_chart,
    "parachor": parameters.parachor_chart,
    "l12": parameters.l12_chart,
}


def describe(subject: Subject, kind: str | None = None) -> Chart:
    """Return what a plot shows.

    By default, σ is drawn against composition if it was measured on isotherms, and otherwise
    against temperature.
    """
    if kind is None:
        kind = "composition" if subject.was_measured_on_isotherms() else "temperature"
    if kind not in _KINDS:
        raise StdbError(f"there is no plot of the kind {kind!r}; use one of {', '.join(_KINDS)}")
    if kind != "deviations" and (subject.source or subject.relative):
        raise StdbError("--source and --relative are for a deviation plot; add --kind deviations")
    return _KINDS[kind](subject)


def plot(subject: Subject, kind: str | None = None, path: Path | None = None) -> Figure:
    """Draw a plot, save it if `path` is given, and return the figure."""
    figure = draw(describe(subject, kind))
    if path:
        save(figure, path)
    return figure
