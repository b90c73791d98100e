"""Write what an audit found."""

import pandas as pd

from stdb.warehouse.store import Transaction


def add_findings(run: Transaction, findings: pd.DataFrame) -> None:
    """`findings` has the columns of the view."""
    systems = dict(run.rows("SELECT name, system_id FROM internal.systems"))
    sources = dict(run.rows("SELECT name, source_id FROM internal.sources"))
    rows = findings[["rule", "dataset", "measurement_ids", "message"]].assign(
        run_id=run.run_id,
        position=range(1, len(findings) + 1),
        system_id=findings["system"].map(systems),
        source_id=findings["source"].map(sources),
    )
    run.append("findings", rows)
