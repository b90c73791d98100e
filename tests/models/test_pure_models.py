import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import stdb
from stdb.models import all_models
from stdb.models.core.base import TensionModel
from tests.support import ROOT, current, one, parameters

MODELS = [name for name, model in all_models().items() if isinstance(model, TensionModel)]
MODELS.remove("correlation")  # It has values only where a user has saved one.


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(name, marks=pytest.mark.slow if name != "recommended" else ())
        for name in MODELS
    ],
)
def test_every_fluid_has_a_falling_value_or_a_reason_from_triple_point_to_tc(literature, model):
    n_covered_fluids, last = 0, -1
    if model == "linear":  # a straight line meets zero before the critical point
        last = 9
    for fluid in literature.sql("FROM fluids").itertuples():
        lowest = fluid.Tt_K if fluid.Tt_K > 0 else 0.45 * fluid.Tc_K
        T = np.append(np.linspace(lowest, 0.98 * fluid.Tc_K, 12), fluid.Tc_K - 0.01)
        try:
            rows = literature.predict(fluid.fluid, T, model=model)
        except stdb.NoValueError as error:
            rows = error.table
        has_value = rows["status"].isin(["ok", "extrapolated"])
        assert list(rows["sigma_mN_m"].notna()) == list(has_value), fluid.fluid
        assert set(rows["status"][~has_value]) <= {"out_of_range", "no_parameters", "supercritical"}
        assert (np.diff(rows["sigma_mN_m"][has_value], append=0) < 0).all(), fluid.fluid
        n_covered_fluids += has_value[:last].all()
    assert n_covered_fluids >= 12


def test_the_linear_model_matches_jaspers_equation_in_chemicals(literature):
    from chemicals.interface import Jasper, sigma_data_Jasper_Lange

    row = sigma_data_Jasper_Lange.loc["142-82-5"]
    sigma = literature.predict("heptane", [290, 340], model="linear")["sigma_mN_m"]
    assert list(sigma) == pytest.approx([1e3 * Jasper(T, row["a"], row["b"]) for T in (290, 340)])
    with pytest.raises(stdb.NoValueError, match="no published straight line"):
        literature.predict("R32", 280, model="linear")


@pytest.mark.parametrize("model", [name for name in MODELS if name != "linear"])
def test_r32_is_plausible_at_140_k_and_vanishes_near_tc(literature, model):
    sigma = literature.predict("R32", [140, 351.245], model=model)["sigma_mN_m"]
    assert sigma[0] == pytest.approx(38, rel=0.4)
    assert not sigma[1] > 0.01


@pytest.mark.parametrize(
    "model",
    [
        "parachor",
        "brock-bird",
        "miqueu",
        "gharagheizi",
        "lgt-miqueu",
        "dgt-csdp",
        "dgt-vtpr",
        "corresponding-states",
        "lgt-general",
    ],
)
def test_each_model_is_within_4_percent_of_kondous_points_on_average(literature, model):
    rows = literature.sql(
        "FROM deviations WHERE is_current AND system = 'R1224yd(Z)' AND model = ?", [model]
    )
    assert len(rows) == 26
    assert rows["deviation_percent"].abs().mean() < 4


@pytest.mark.parametrize(("fluid", "published"), [("R1224yd(Z)", 207), ("R245fa", 194)])
def test_fitted_parachors_match_kondous_values(literature, fluid, published):
    assert parameters(literature, fluid, "parachor")["P"] == pytest.approx(published, abs=1)


def test_parachor_uses_coolprops_densities(literature):
    T = np.linspace(140, 350, 15)
    difference = np.subtract(*(PropsSI("Dmolar", "T", T, "Q", q, "R32") for q in (0, 1)))
    expected = (parameters(literature, "R32", "parachor")["P"] * 1e-6 * difference) ** 4
    sigma = literature.predict("R32", T, model="parachor")["sigma_mN_m"]
    assert list(sigma) == pytest.approx(list(expected), rel=1e-3)


def test_library_estimates_get_their_arguments_in_the_right_units(lab, write):
    """Worked examples from the documentation of chemicals, for methane at 95 K."""
    header = "fluid,molar_mass_g_mol,Tc_K,pc_MPa,omega,rhoc_mol_m3,Tb_K,source"
    lab.import_file(
        write(header, f"example,16.04,190.564,4.599,0.012,{1 / 0.0986e-3},111.66,made up")
    )
    for model, expected in {"gharagheizi-eq4": 11.0389739, "gharagheizi": 16.74894057}.items():
        assert lab.predict("example", 95, model=model)["sigma_mN_m"][0] == pytest.approx(expected)


def test_a_published_set_keeps_its_papers_constants(literature):
    prediction = literature.predict("R134a", 300, model="dgt-csdp", version=0)
    assert prediction["sigma_mN_m"][0] == pytest.approx(7.282, abs=5e-4)
    assert prediction["p_kPa"][0] == pytest.approx(699.353, abs=0.01)


def test_wangs_table_3_is_near_the_reference_values(literature):
    for fluid in ("R32", "R125", "R134a", "R143a"):
        sigma = literature.predict(fluid, 280, model="lgt", version=0)["sigma_mN_m"][0]
        assert sigma == pytest.approx(1e3 * PropsSI("I", "T", 280, "Q", 0, fluid), rel=0.025)


def test_values_of_a_correlation_are_credited_and_never_stored(literature):
    fit = current(literature, "R12", "dgt-vtpr")
    assert "Mulero" in fit["note"]
    assert (
        fit["n_points"]
        == one(literature, "SELECT count(*) FROM measurements WHERE system = 'R12'")
        == 0
    )


@pytest.mark.slow
def test_corresponding_states_is_ranked_by_a_fit_without_the_fluid(literature, lab, write):
    points = literature.sql(
        """FROM measurements WHERE NOT excluded AND system IN (
            SELECT item FROM fit_tables WHERE model = 'corresponding-states'
        ) ORDER BY measurement_id"""
    )
    lab.import_file(ROOT / "data" / "02_library_fluids.csv")
    others = points.query("system != 'R161'").rename(columns={"system": "fluid"})
    lab.import_file(
        write(others[["fluid", "T_K", "sigma_mN_m", "U_sigma_mN_m", "source"]].to_csv(index=False))
    )
    lab.refit(model="corresponding-states")
    left_out = points.query("system == 'R161'")
    predicted = lab.predict("R161", left_out["T_K"], model="corresponding-states")[
        "sigma_mN_m"
    ].to_numpy()
    ranking = literature.compare("R161").set_index("model").loc["corresponding-states"]
    assert ranking["kind"] == "predictive"
    assert ranking["mae_mN_m"] == pytest.approx(
        (left_out["sigma_mN_m"] - predicted).abs().mean(), rel=1e-5
    )


def test_the_default_model_gives_plausible_values_for_new_fluids(literature):
    assert 14.0 < literature.predict("R1234ze(E)", 253.15)["sigma_mN_m"][0] < 14.7
    for fluid in ("R1233zd(E)", "R1243zf", "R1123"):
        assert literature.predict(fluid, 280)["sigma_mN_m"][0] > 4
