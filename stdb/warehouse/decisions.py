"""Write curators' decisions."""

from collections.abc import Sequence
from typing import Any

from stdb.records import PointKind
from stdb.warehouse.points import TABLES, carry_decisions
from stdb.warehouse.store import Transaction


def add(run: Transaction, action: str, reason: str, **covers: Any) -> None:
    run.add("decisions", "decision_id", run_id=run.run_id, action=action, reason=reason, **covers)


def on_points(
    run: Transaction, action: str, reason: str, kind: PointKind, keys: Sequence[int]
) -> None:
    shared = {"run_id": run.run_id, "action": action, "reason": reason}
    run.append("decisions", [shared | {TABLES[kind].key: key} for key in keys], "decision_id")


def supersede(run: Transaction, kind: PointKind, key: int, changes: dict[str, Any]) -> int:
    """Store a copy of a point with some columns changed, and return its key."""
    table = TABLES[kind]
    new = run.next_id(kind, table.key)
    changes = changes | {table.key: new, "supersedes": key, "run_id": run.run_id}
    run.rows(
        f"""INSERT INTO internal.{kind}
        SELECT * REPLACE ({", ".join(f"? AS {name}" for name in changes)})
        FROM internal.{kind} WHERE {table.key} = ?""",
        *changes.values(),
        key,
    )
    carry_decisions(run, kind, new)
    return new
