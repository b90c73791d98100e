"""SQL that only reads: a user's own, and stdb's on the public views."""

from collections.abc import Sequence
from typing import Any

import duckdb
import pandas as pd

from stdb.errors import StdbError
from stdb.warehouse.store import Store

_READING = {"SELECT", "EXPLAIN", "PRAGMA", "MULTI"}


def query(store: Store, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
    """Run one statement that can change neither the warehouse nor any other file."""
    with store.reading() as connection:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = connection.extract_statements(sql)
            if not statements or statements[-1].type.name not in _READING:
                raise StdbError(
                    "SQL is read only here: give one query, such as SELECT * FROM fits. "
                    "Data change through `stdb import`"
                )
            if len(statements) > 1:
                raise StdbError("give one SQL statement at a time")
            return connection.execute(sql, list(parameters)).df()
        except duckdb.CatalogException as error:
            views = connection.execute(
                "SELECT view_name FROM duckdb_views() "
                "WHERE database_name = 'warehouse' AND schema_name = 'main' ORDER BY 1"
            ).fetchall()
            names = ", ".join(name for (name,) in views)
            raise StdbError(f"{str(error).splitlines()[0]}\nThe views are: {names}") from error
        except duckdb.Error as error:
            raise StdbError(str(error)) from error


def changes(store: Store, run_id: int | None) -> pd.DataFrame:
    """The fits of a run, each beside the version before it."""
    return query(
        store,
        """WITH listed AS (
            SELECT fit_id,
                string_agg(printf('%s=%.5g', name, value), ' ' ORDER BY position) AS parameters
            FROM internal.parameters GROUP BY fit_id
        ), ours AS (FROM fits LEFT JOIN listed USING (fit_id) WHERE origin <> 'published')
        SELECT new.run_id, new.system, new.model, new.version, new.status,
            old.n_points AS n_points_before, new.n_points,
            old.mae_mN_m AS mae_before_mN_m, new.mae_mN_m,
            old.ard_percent AS ard_before_percent, new.ard_percent,
            old.parameters AS parameters_before, new.parameters, new.note
        FROM ours new LEFT JOIN ours old
            ON old.system = new.system AND old.model = new.model AND old.version = new.version - 1
        WHERE new.run_id = ? ORDER BY new.fit_id""",
        [run_id],
    )
