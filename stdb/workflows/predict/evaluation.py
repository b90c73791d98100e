"""Bind a model to a system, and evaluate it in blocks of states."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stdb.common.array_types import Floats
from stdb.common.errors import StdbError
from stdb.common.names import System, system_name
from stdb.common.records import Fit
from stdb.common.user_warnings import collecting_warnings, warn
from stdb.models import DEFAULT_MODEL, tension_model
from stdb.models.core.base import (
    MissingInput,
    Predictor,
)
from stdb.thermo.arrays import Status
from stdb.warehouse.snapshot import Snapshot, read_versions, snapshot_as_of
from stdb.warehouse.store import Store
from stdb.warehouse.stored_fits import read_fits
from stdb.workflows.fit.lookup import Lookup
from stdb.workflows.fit.pinned_inputs import require_known_revisions
from stdb.workflows.predict.fit_warnings import (
    warn_about_doubtful_constants,
    warn_about_excluded_set,
    warn_about_fits,
)
from stdb.workflows.predict.requests import Request
from stdb.workflows.progress import track_progress

BLOCK_SIZE = 2048  # states; the work arrays of one block stay in the processor's cache
_THREADED_BLOCK_SIZE = 16_384  # states times fluids; with fewer, threads only wait for the GIL
_UNTHREADED_BLOCK_SIZE = 8192  # states; such models have few work arrays
_LARGE_ARRAY_BYTES = 16 * 2**20
_THREADS = min(os.cpu_count() or 1, 4)
_MAX_REMEMBERED_CHOICES = 16
SLOPE_COLUMN = "dsigma_dT_mN_m_K"


@dataclass(frozen=True)
class ModelChoice:
    """A model that is bound to one system, or the reason why it cannot be bound."""

    model: str
    lookup: Lookup
    predictor: Predictor | None
    missing_input: str | None = None  # the reason why `predictor` is None


def choose_model(
    store: Store, snapshot: Snapshot, system: System, name: str | None, version: int | None
) -> ModelChoice:
    """Bind the named model to a system, and warn about the fits and constants that it uses.

    The default model is used if `name` is None, and the current fit if `version` is None.
    """
    model = tension_model(name or DEFAULT_MODEL)
    fitted_system = model.fitted_under(system)
    if version is None:
        require_known_revisions(snapshot)
        fit = Lookup(snapshot).fit(fitted_system, model.name)
    else:
        snapshot, fit = _load_version(store, snapshot, system, fitted_system, model.name, version)
    lookup = Lookup.of(snapshot, fit) if fit else Lookup(snapshot)
    try:
        predictor = model.predictor(system, lookup)
    except MissingInput as error:
        return ModelChoice(model.name, lookup, None, str(error))
    if version is None and not (fit and fit.origin == "published"):
        warn_about_fits(lookup, system, model.name)
    if fit and not fit.is_pinned and snapshot.as_of is None:
        message = "the values from this published set can still change; run `stdb refit` to pin it"
        warn(message)
    if fit and fit.origin == "published" and fit.estimate.note:
        warn(fit.estimate.note)
    if fit:
        warn_about_excluded_set(snapshot, fit)
    if predictor.caveat:
        warn(predictor.caveat)
    warn_about_doubtful_constants(lookup, system, model.name)
    return ModelChoice(model.name, lookup, predictor)


def remembered_choice(
    store: Store, snapshot: Snapshot, system: System, name: str | None, version: int | None
) -> ModelChoice:
    """Return `choose_model`, with the same warnings, but bind each model only once.

    Binding takes as long as predicting a state. The shared `lookup` also records what other
    predictions have read, so it cannot tell the provenance of one.
    """
    memo, key = snapshot.memo, (system, name, version)
    if (entry := memo.get(key)) is None:
        if len(memo) >= _MAX_REMEMBERED_CHOICES:
            memo.clear()
        with collecting_warnings() as caveats:
            entry = memo[key] = choose_model(store, snapshot, system, name, version), caveats
    choice: ModelChoice = entry[0]
    for caveat in entry[1]:
        warn(caveat)
    return choice


def _load_version(
    store: Store, snapshot: Snapshot, fluids: System, system: System, model: str, version: int
) -> tuple[Snapshot, Fit]:
    """Return one version of a fit, and the snapshot in which to evaluate it.

    Inputs that the fit never read, such as another fluid's constants, are taken as they were in the
    run that made the fit.
    """
    if snapshot.as_of is not None:
        raise StdbError("give a version (--version) or a run (--as-of), not both")
    name = system_name(system)
    with store.reading() as connection:
        versions = read_versions(connection, name, model)
        if version not in versions:
            available = f"its versions are {', '.join(map(str, versions))}"
            raise StdbError(
                f"{name} has no version {version} of {model}; "
                + (available if versions else "it has no fit of its own, so leave out --version")
            )
        fits = read_fits(connection, [versions[version]], fluids)
    fit = fits[versions[version]]
    if fit.status != "ok":
        raise StdbError(f"version {version} of {model} for {name} failed: {fit.estimate.note}")
    if fit.origin != "published":
        snapshot = snapshot_as_of(store, fit.run_id, fluids)
    require_known_revisions(snapshot)
    return replace(snapshot, fits=snapshot.fits | fits), fit


def evaluate(request: Request, predictor: Predictor, *, with_slope: bool) -> dict[str, Any]:
    """Return the model's results as columns, at the bubble or dew points of the request."""
    blocks = _evaluate_blocks(request, predictor, with_slope)
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _evaluate_blocks(
    request: Request, predictor: Predictor, with_slope: bool
) -> list[dict[str, Any]]:
    """Evaluate the states in blocks, and in several threads if that is faster.

    A state's result does not depend on its block, so threads do not change any digit.
    """
    count, label = len(request.T), f"Predicting {request.name}"
    evaluate_part = partial(_evaluate_block, request, predictor, with_slope)
    if count <= BLOCK_SIZE:
        return [evaluate_part(slice(None))]
    # Once it has freed one large array, glibc reuses the memory of the work arrays. Until then it
    # asks the system for each of them, which takes a quarter of the time.
    np.empty(_LARGE_ARRAY_BYTES, dtype=np.uint8)
    if not predictor.gains_from_threads:
        size = math.ceil(count / math.ceil(count / _UNTHREADED_BLOCK_SIZE))
        starts = track_progress(range(0, count, size), label)
        return [evaluate_part(slice(start, start + size)) for start in starts]
    rounds = math.ceil(count * len(request.system) / (_THREADED_BLOCK_SIZE * _THREADS))
    size = math.ceil(count / (rounds * _THREADS))
    pool = ThreadPoolExecutor(_THREADS)
    try:
        parts = [slice(start, start + size) for start in range(0, count, size)]
        futures = [pool.submit(evaluate_part, part) for part in parts]
        return [future.result() for future in track_progress(futures, label)]
    finally:
        pool.shutdown(cancel_futures=True)


def _evaluate_block(
    request: Request, predictor: Predictor, with_slope: bool, part: slice
) -> dict[str, Any]:
    prediction = predictor(replace(request.states(part), with_slope=with_slope))
    columns = {"sigma_mN_m": prediction.sigma * 1e3, "U_sigma_mN_m": prediction.U * 1e3}
    unknown = np.full(len(prediction.sigma), np.nan)
    if prediction.slope is not None:
        columns[SLOPE_COLUMN] = prediction.slope * 1e3
    nan_mask = np.where(prediction.status <= Status.EXTRAPOLATED, 1.0, np.nan)
    U_value, support = prediction.U_value, prediction.support
    columns["U_value_mN_m"] = unknown if U_value is None else 1e3 * U_value * nan_mask
    columns["support"] = unknown if support is None else support.astype(float) * nan_mask
    columns |= {name: values * nan_mask for name, values in prediction.extra_columns.items()}
    if prediction.bulk is not None:
        masses = (
            np.array([[fluid.molar_mass or np.nan] for fluid in predictor.constants]) * nan_mask
        )
        columns["p_kPa"] = prediction.bulk.pressure * 1e-3 * nan_mask
        columns["rho_liquid_kg_m3"] = (prediction.bulk.liquid * masses).sum(axis=0)
        columns["rho_vapour_kg_m3"] = (prediction.bulk.vapour * masses).sum(axis=0)
        if len(request.system) > 1:
            letter, other_phase = (
                ("x", prediction.bulk.x) if request.dew else ("y", prediction.bulk.y)
            )
            columns |= fraction_columns(letter, request.system, other_phase * nan_mask)
    return columns | {"status": prediction.status}


def fraction_columns(letter: str, system: System, values: Floats) -> dict[str, Floats]:
    """Return one column for each fluid, with a name such as x_R32, from `values` [fluid, state]."""
    return {f"{letter}_{fluid}": row for fluid, row in zip(system, values, strict=True)}
