"""The results of requests: a table, which can be saved, or plain values for one state."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stdb.common.array_types import Floats
from stdb.common.errors import NoValueError
from stdb.common.names import system_name
from stdb.models.core.base import STATUS_NAMES, SUPPORT_NAMES
from stdb.thermo.arrays import Status
from stdb.warehouse.snapshot import Snapshot
from stdb.warehouse.store import Store
from stdb.workflows.predict.columns import Columns, compute_columns, order_columns
from stdb.workflows.predict.evaluation import ModelChoice, choose_model, remembered_choice
from stdb.workflows.predict.missing_values import explain_missing_value
from stdb.workflows.predict.requests import Request

if TYPE_CHECKING:
    import pandas as pd

_SAVED_COLUMNS = ["model", "T_K", "sigma_mN_m", "U_sigma_mN_m", "status", "p_kPa", "quality"]
_SAVED_COLUMNS += ["U_value_mN_m", "support"]


def predict(
    store: Store,
    snapshot: Snapshot,
    requests: Sequence[Request],
    model: str | None,
    version: int | None,
    save_as: str | None,
) -> "pd.DataFrame":
    """Return a table with one row for each state, or raise NoValueError if none has a value.

    If `save_as` is given, the rows are stored in a run that has this text as its command.
    """
    from stdb.workflows.predict.prediction_frames import as_frame, join_frames

    choices, column_sets, parts = [], [], []
    choose = choose_model if save_as else remembered_choice
    for request in requests:
        choices.append(choose(store, snapshot, request.system, model, version))
        column_sets.append(compute_columns(request, choices[-1]))
        parts.append(as_frame(column_sets[-1], request.rows))
    table = join_frames(parts)
    if "quality_basis" in table:
        table["quality_basis"] = table["quality_basis"].fillna("mass")
    if not any(map(has_value, column_sets)):
        raise no_value_error(table, requests[0], choices[0])
    if save_as:
        _save(store, save_as, requests, choices, parts)
    return table


def predict_one(
    store: Store, snapshot: Snapshot, request: Request, model: str | None, version: int | None
) -> dict[str, Any]:
    """Return the single row that `predict` would give, as a dict.

    This avoids pandas, which takes longer to import than the whole prediction takes.
    """
    choice = choose_model(store, snapshot, request.system, model, version)
    columns = compute_columns(request, choice)
    if not has_value(columns):
        raise NoValueError(
            explain_missing_value(request, choice, STATUS_NAMES[columns["status"][0]])
        )
    columns["status"] = STATUS_NAMES[columns["status"]]
    columns["support"] = [*SUPPORT_NAMES, None][columns["support"][0]]
    return {name: np.ravel(columns[name]).tolist()[0] for name in order_columns(columns)}


def has_value(columns: Columns) -> bool:
    """Return whether at least one state has a value."""
    return bool(columns["status"].min() <= Status.EXTRAPOLATED)


def no_value_error(table: "pd.DataFrame", request: Request, choice: ModelChoice) -> NoValueError:
    """Return the error for a table without values. `request` and `choice` are of its first row."""
    return NoValueError(explain_missing_value(request, choice, table["status"].iloc[0]), table)


def _save(
    store: Store,
    command: str,
    requests: Sequence[Request],
    choices: Sequence[ModelChoice],
    parts: Sequence["pd.DataFrame"],
) -> None:
    from stdb.warehouse.results import add_predictions

    with store.writing("predict", command) as run:
        for request, choice, part in zip(requests, choices, parts, strict=True):
            rows = part.reindex(columns=_SAVED_COLUMNS).assign(
                row_number=request.rows + 1,
                blend=request.blend,
                quality=_quality_by_mass(request, choice, part),
                **{f"x_{i + 1}": z for i, z in enumerate(request.z)},
            )
            fit_ids, constants = choice.lookup.fit_ids(), choice.lookup.keys_read("constants")
            add_predictions(run, rows, system_name(request.system), fit_ids, constants)


def _quality_by_mass(request: Request, choice: ModelChoice, rows: "pd.DataFrame") -> Floats:
    """Return the vapour's mass fraction, which the view `predictions` holds, or NaN if unknown."""
    quality: Floats = rows["quality"].to_numpy()
    if request.quality_basis == "mass" or len(request.system) == 1:
        return quality
    masses = np.array([choice.lookup.constants(f).molar_mass or np.nan for f in request.system])
    liquid = rows.reindex(columns=[f"x_{fluid}" for fluid in request.system]).to_numpy(float)
    by_mass = 1 - (1 - quality) * (liquid @ masses) / (masses @ request.z)
    return np.where(np.isin(quality, (0, 1)), quality, by_mass)
