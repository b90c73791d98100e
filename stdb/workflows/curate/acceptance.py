"""Accept findings of the audit, which keeps them off its list until their points change."""

from collections.abc import Sequence

from stdb.common.errors import StdbError
from stdb.warehouse.findings import accepted_findings, add_acceptances
from stdb.warehouse.snapshot import snapshot_with_points
from stdb.warehouse.store import Store
from stdb.workflows.curate.audit import compute_findings, store_findings
from stdb.workflows.curate.decisions import decision_run


def accept(store: Store, keys: Sequence[str], reason: str, command: str, *, undo: bool) -> int:
    """Accept the findings with these keys, or undo that, and return how many have changed."""
    wanted = {key.strip().lower() for key in keys}
    if not wanted:
        raise StdbError("name a finding by the key that `stdb audit` shows")
    accepted = accepted_findings(store)
    findings = accepted if undo else compute_findings(store, snapshot_with_points(store))
    if unknown := wanted.difference(findings["finding_key"]):
        raise StdbError(
            f"there is no accepted finding {min(unknown)!r}; see the view `accepted_findings`"
            if undo
            else f"there is no finding {min(unknown)!r}, or its points have changed; "
            "`stdb audit` shows the key of each finding"
        )
    wanted -= set() if undo else set(accepted["finding_key"])
    rows = findings[findings["finding_key"].isin(wanted)].drop_duplicates("finding_key")
    with decision_run(store, "accept", reason, command) as run:
        add_acceptances(run, rows, reason, is_accepted=not undo)
        if rows.empty:
            run.discard()
    if not undo:
        store_findings(store, findings, command)  # Those of an older format have no keys.
    return len(rows)
