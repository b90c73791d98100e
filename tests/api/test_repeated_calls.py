"""After a few calls, `surface_tension` uses tables. They must not change its results."""

import shutil
import warnings

import numpy as np
import pytest

import stdb
from stdb.api.repeated_calls import MIN_CALLS_FOR_TABLE
from tests.support import PURE

MADE_UP = [f"R1123,{T},{(332 - T) / 7:.2f},,made up" for T in (260, 280, 300)]


@pytest.fixture
def predictions(monkeypatch):
    """Return a list that records the number of states in each call of `predict`."""
    sizes, real = [], stdb.Warehouse.predict

    def counting(self, system, T=None, **options):
        sizes.append(max(np.size(T), np.size(options.get("p"))))
        return real(self, system, T, **options)

    monkeypatch.setattr(stdb.Warehouse, "predict", counting)
    return sizes


def outcome(*arguments, **options):
    """Return the value of `surface_tension` and its warnings, or 0 and its error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = stdb.surface_tension(*arguments, **options)
        except stdb.StdbError as error:
            return 0, [repr(error)]
    return np.squeeze(value).item(), [f"{warning.category} {warning.message}" for warning in caught]


def outcome_from_table(*arguments, **options):
    """Repeat a call until it has a table, and return the last outcome."""
    return [outcome(*arguments, **options) for _ in range(MIN_CALLS_FOR_TABLE + 2)][-1]


@pytest.mark.parametrize(
    ("system", "options"), [("R134a", {}), ("R32+R1234yf", {"mass": {"R1234yf": 0.3, "R32": 0.7}})]
)
def test_tables_do_not_change_values_warnings_or_errors(db, predictions, system, options):
    outcome_from_table(system, 280.0, **options)
    critical = db.curve(system, **options).T_range[1]
    for T in [
        20,
        169.85,
        200.0,
        243.15,
        np.float32(300),
        critical - 0.5,
        critical,
        500,
        -1,
        np.nan,
    ]:
        value, messages = outcome(system, T, **options)
        exact, expected = outcome(system, [T], **options)  # A list never uses a table.
        assert (value, messages) == (pytest.approx(exact, rel=1e-8), expected)
    predictions.clear()
    assert all(outcome(system, T, **options)[0] > 0 for T in (200.1, 280.5, 300.1))
    assert not predictions


@pytest.mark.parametrize(("system", "quality"), [("R455A", 0.5), ("R134a", None)])
def test_calls_by_pressure_are_in_pascal_and_come_from_tables(db, predictions, system, quality):
    outcome_from_table(system, p=5e5, quality=quality)
    expected = 1e-3 * db.predict(system, p=[480, 520], quality=quality)["sigma_mN_m"].to_numpy()
    predictions.clear()
    values = [stdb.surface_tension(system, p=p, quality=quality) for p in (4.8e5, 520_000)]
    assert not predictions
    assert values == pytest.approx(expected, rel=1e-8)
    assert stdb.surface_tension(system, p=[4.8e5, 5.2e5], quality=quality) == pytest.approx(values)
    for p in (1e8, -1.0):
        assert outcome(system, p=p, quality=quality) == outcome(system, p=[p], quality=quality)


@pytest.mark.parametrize(
    ("system", "low", "high", "options"),
    [
        ("R454C", 4.5e5, 5.5e5, {}),
        # These cross the end of the data, and the critical pressure.
        pytest.param("R455A", 5e4, 2e5, {"quality_basis": "mole"}, marks=pytest.mark.slow),
        pytest.param("R744", 7e6, 7.5e6, {}, marks=pytest.mark.slow),
    ],
)
def test_a_march_through_the_glide_comes_from_tables(db, predictions, system, low, high, options):
    march = list(zip(np.linspace(high, low, 30), np.linspace(0, 1, 30), strict=True))
    expected = [outcome(system, p=[p], quality=q, **options) for p, q in march]
    for _ in range(2):
        predictions.clear()
        outcomes = [outcome(system, p=p, quality=q, **options) for p, q in march]
        assert outcomes == [(pytest.approx(value, rel=1e-8), texts) for value, texts in expected]
    assert len(predictions) <= sum(value < 1e-5 for value, _ in expected)
    for quality in (-0.1, 1.1, np.nan):
        assert "vapour fraction" in outcome(system, p=low, quality=quality, **options)[1][0]


def test_several_qualities_at_one_pressure_stay_an_array(db):
    for _ in range(MIN_CALLS_FOR_TABLE + 2):
        assert stdb.surface_tension("R410A", p=1e6, quality=[0.5]).shape == (1,)


def test_a_changing_composition_builds_no_table(db, predictions):
    mole = np.zeros(2)  # one array, as a solver would reuse it
    values = set()
    for x in np.linspace(0.2, 0.8, 2 * MIN_CALLS_FOR_TABLE):
        mole[:] = x, 1 - x
        values.add(stdb.surface_tension("R32+R125", 280.0, mole=mole))
    assert predictions == [1] * len(values) == [1] * 2 * MIN_CALLS_FOR_TABLE


@pytest.mark.slow
def test_an_import_and_a_refit_are_noticed(db, write):
    before, messages = outcome_from_table("R1123", 280.0)
    db.import_file(write(PURE, *MADE_UP))
    first = outcome("R1123", 280.0)[1]
    assert "refit" in first[0]
    assert outcome_from_table("R1123", 280.0)[1] == first != messages
    db.refit("R1123", model="recommended")
    after = 1e-3 * db.predict("R1123", 280)["sigma_mN_m"][0]
    assert outcome("R1123", 280.0)[0] == after != pytest.approx(before, rel=1e-4)


@pytest.mark.slow
def test_another_warehouse_is_noticed(literature, tmp_path, write, monkeypatch):
    (folder := tmp_path / "other").mkdir()
    other = stdb.connect(shutil.copy(literature.path, folder / "stdb.duckdb"))
    other.import_file(write(PURE, *MADE_UP))
    other.refit("R1123", model="recommended")
    bundled, refitted = (
        1e-3 * db.predict("R1123", 280)["sigma_mN_m"][0] for db in (literature, other)
    )
    assert bundled != pytest.approx(refitted, rel=1e-4)

    def gives(value):
        return (
            outcome("R1123", 280.0)[0]
            == pytest.approx(value)
            == outcome_from_table("R1123", 280.0)[0]
        )

    assert gives(bundled)
    monkeypatch.chdir(folder)
    assert gives(refitted)
    monkeypatch.setenv("STDB_DB", str(literature.path))
    assert gives(bundled)
    monkeypatch.delenv("STDB_DB")
    assert gives(refitted)
    other.path.unlink()
    assert gives(bundled)
    monkeypatch.setenv("STDB_DB", "absent.duckdb")
    with pytest.raises(stdb.WarehouseError):
        stdb.surface_tension("R1123", 280.0)
