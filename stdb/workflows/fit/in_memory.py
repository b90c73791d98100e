"""Fits that are made for one answer, and not stored."""

from dataclasses import replace

import numpy as np

from stdb.common.names import system_name
from stdb.common.records import FitInput
from stdb.warehouse.snapshot import Snapshot
from stdb.workflows.fit.refit import Refitter


def scratch_refitter(snapshot: Snapshot) -> Refitter:
    """Return a refitter that works on a copy of a snapshot with points."""
    return Refitter(replace(snapshot, states=dict(snapshot.states), fits=dict(snapshot.fits)))


def without_source(snapshot: Snapshot, source: str) -> Snapshot:
    """Return a snapshot with points, as it would be after a source had been excluded."""
    keys = [key for key, name in snapshot.sources.items() if name == source]
    points, states = dict(snapshot.points), dict(snapshot.states)

    def mark_changed(item: FitInput, *, has_points: bool = True) -> None:
        states.pop(item, None)
        if has_points and item in snapshot.states:
            states[item] = f"without {source}"

    for (kind, system), before in snapshot.points.items():
        if (is_removed := np.isin(before.source, keys) & ~before.excluded).any():
            after = points[kind, system] = replace(before, excluded=before.excluded | is_removed)
            mark_changed(FitInput(kind, system_name(system)), has_points=not after.excluded.all())
            for present in np.unique(before.x[:, is_removed] > 0, axis=1).T:
                if kind == "measurements" and not present.all():
                    mark_changed(FitInput("ends", "+".join(np.array(system)[present])))
    for item, state in snapshot.states.items():
        if item.kind == "published_sets":
            others = [key for key in item.fit_ids(state) if snapshot.fits[key].source != source]
            states[item] = ",".join(map(str, others))
            if not others:
                del states[item]
    return replace(snapshot, points=points, states=states)
