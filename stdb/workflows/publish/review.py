"""Compare a source's measurements with what the default model gives without that source."""

from typing import Any

import numpy as np
import pandas as pd

from stdb.common.errors import StdbError
from stdb.common.names import System, split_system
from stdb.models import DEFAULT_MODEL, tension_model
from stdb.models.core.base import SUPPORT_NAMES, MissingInput, States
from stdb.warehouse.listings import measurements_of
from stdb.warehouse.snapshot import Snapshot
from stdb.warehouse.store import Store
from stdb.workflows.curate.audit import compute_findings, without_accepted
from stdb.workflows.fit.in_memory import scratch_refitter, without_source
from stdb.workflows.fit.lookup import Lookup
from stdb.workflows.fit.refit import Refitter
from stdb.workflows.progress import track_progress


def measurements_of_source(store: Store, source: str) -> pd.DataFrame:
    """Return a source's rows of the view `measurements`, or raise StdbError if it has none."""
    measurements = measurements_of(store, source=source)
    if measurements.empty:
        raise StdbError(
            f"{source} has no measured surface tensions; import them, or see which sources have "
            'any: stdb sql "SELECT DISTINCT source FROM measurements"'
        )
    return measurements


def predict_without_source(snapshot: Snapshot, source: str, points: pd.DataFrame) -> pd.DataFrame:
    """Return the source's points, with the columns `calculated`, `U`, `support` and `evidence`.

    These are the default model's, in mN/m, after the source is excluded and the fits are redone.
    """
    refitter = scratch_refitter(without_source(snapshot, source))
    systems = list(points.groupby("system", sort=False))
    return pd.concat(
        _with_prediction(refitter, split_system(str(name)), rows)
        for name, rows in track_progress(systems, "Fitting without the source")
    )


def _with_prediction(refitter: Refitter, system: System, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(calculated=np.nan, U=np.nan, support=np.nan)
    lookup = Lookup(refitter.snapshot, before_fit=refitter.update)
    try:
        predictor = tension_model(DEFAULT_MODEL).predictor(system, lookup)
    except MissingInput:
        return rows.assign(evidence=f"{rows['system'].iloc[0]}: nothing else is known")
    if len(known := rows[rows["mole_fractions"].notna()]):
        x = np.array(known["mole_fractions"].tolist()).T.copy()
        result = predictor(States(known["T_K"].to_numpy(copy=True), x))
        rows.loc[known.index, "calculated"] = 1e3 * result.sigma
        rows.loc[known.index, "U"] = 1e3 * result.U
        rows.loc[known.index, "support"] = np.asarray(result.support, dtype=float)
    return rows.assign(evidence=predictor.evidence)


def review(store: Store, snapshot: Snapshot, source: str) -> pd.DataFrame:
    """Return a row for each system and data set of the source. The snapshot must have points."""
    points = predict_without_source(snapshot, source, measurements_of_source(store, source))
    findings = without_accepted(store, compute_findings(store, snapshot))
    findings = findings[findings["source"] == source]
    data_sets = points.groupby(["system", "dataset"], sort=False, dropna=False)
    return pd.DataFrame(_summary(rows, findings) for _, rows in data_sets)


def _summary(data_set: pd.DataFrame, findings: pd.DataFrame) -> dict[str, Any]:
    """Return the row of one data set. Excluded points count only if all of them are excluded."""
    rows = data_set if data_set["excluded"].all() else data_set[~data_set["excluded"]]
    compared, system = rows[rows["calculated"].notna()], rows["system"].iloc[0]
    deviations = compared["sigma_mN_m"] - compared["calculated"]
    return {
        "source": rows["source"].iloc[0],
        "system": system,
        "dataset": rows["dataset"].iloc[0],
        "points": len(rows),
        "T_min_K": rows["T_K"].min(),
        "T_max_K": rows["T_K"].max(),
        "bias_mN_m": deviations.mean(),
        "mae_mN_m": deviations.abs().mean(),
        "U_mN_m": compared["U"].median(),
        "within_U_percent": 100 * (deviations.abs() <= compared["U"]).mean(),
        "support": SUPPORT_NAMES[int(compared["support"].max())] if len(compared) else None,
        "without_value": len(rows) - len(compared),
        "excluded": int(data_set["excluded"].sum()),
        "evidence": rows["evidence"].iloc[0],
        "findings": [
            f"{item['rule']}: {item['message']}"
            for item in findings.to_dict("records")
            if data_set.index.isin(item["measurement_ids"]).any()
            or (item["system"] == system and not item["n_points"])
        ],
    }
