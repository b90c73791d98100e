import pytest

import stdb


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM internal.aliases",
        "DROP VIEW fits",
        "SELECT 1; DROP VIEW fits",
        "COPY fluids TO 'copy.csv'",
        "ATTACH 'new.duckdb'",
        "EXPORT DATABASE 'dump'",
        "EXPLAIN ANALYZE COPY fluids TO 'copy.csv'",
        "EXPLAIN ANALYZE DELETE FROM internal.aliases",
        "SET enable_external_access = true",
        "",
    ],
)
def test_sql_changes_no_file(lab, tmp_path, statement):
    before = lab.path.read_bytes()
    with pytest.raises(stdb.StdbError):
        lab.sql(statement)
    assert lab.path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [lab.path]


def test_an_unknown_view_lists_the_known_ones(lab):
    with pytest.raises(stdb.StdbError, match=r"The views are: .*deviations"):
        lab.sql("SELECT * FROM deviation")
