"""Compare the shortcuts of full gradient theory with the complete calculation."""

import numpy as np
import pytest

from stdb.thermo import square_gradient
from stdb.thermo.arrays import Status
from stdb.thermo.eos import Isotherms, R, column
from stdb.thermo.equilibrium import saturate
from stdb.thermo.linear_gradient import NODES, integrate
from stdb.thermo.peng_robinson import PengRobinsonIsotherms
from stdb.thermo.square_gradient import full_tension
from stdb.thermo.stability import has_liquid_split
from tests.support import binary, eos, grand_potential


def influence(model, T):
    return 3e-17 * model.a(T) * model.b ** (2 / 3)


@pytest.mark.parametrize(
    ("fluids", "k"), [("R32 R134a", 0), ("R744 R600", 0.13), ("R32 R125 R134a R290 R744", 0.03)]
)
def test_single_precision_and_an_early_stop_do_not_change_sigma(fluids, k, monkeypatch):
    model, random = eos(*fluids.split(), k=k), np.random.default_rng(1)
    z = random.dirichlet(np.full(len(model.Tc), 0.5), 400).T
    bulk = saturate(model, random.uniform(0.5, 0.99, 400) * (z * model.Tc).sum(axis=0), z)
    fast = full_tension(model, bulk, influence(model, bulk.T))
    monkeypatch.setattr(square_gradient, "_STEP_TOLERANCE", 0)
    monkeypatch.setattr(square_gradient, "_FLAT_STEP_TOLERANCE", 0)
    monkeypatch.setattr(square_gradient, "_MIN_PACKING_FOR_FLOAT32", 1)
    exact = full_tension(model, bulk, influence(model, bulk.T))
    assert (np.isfinite(fast) == (bulk.status == Status.OK)).all()
    assert fast == pytest.approx(exact, rel=3e-8, abs=0, nan_ok=True)


def test_the_path_has_the_lowest_grand_potential_in_a_blend_close_to_splitting():
    model, random = eos("R32", "R290", k=0.19), np.random.default_rng(2)
    x = 1 / (1 + np.exp(random.normal(0, 4, 300)))
    bulk = saturate(model, random.uniform(180, 260, 300), binary(x))
    bulk = bulk[np.flatnonzero(bulk.status == Status.OK)]
    sqrt_c = np.sqrt(influence(model, bulk.T))
    low, high = ((sqrt_c * rho).sum(axis=0) for rho in (bulk.vapour, bulk.liquid))
    w, lowest = low + NODES * (high - low), np.inf
    for share in 1 / (1 + np.exp(np.linspace(-14, 14, 1400))):
        rho = w * (column([share, 1 - share]) / sqrt_c)[:, None]
        lowest = np.fmin(lowest, grand_potential(model.at(bulk.T), bulk, rho))
    brute_force = (high - low) * integrate(np.sqrt(2 * np.maximum(lowest, 0)))
    excess = brute_force / full_tension(model, bulk, sqrt_c**2) - 1
    assert len(excess) > 100
    assert -1e-9 < excess.min() <= excess.max() < 1e-4


def test_similar_fluids_that_skip_the_search_neither_split_nor_have_a_lower_minimum(monkeypatch):
    random, passed = np.random.default_rng(3), 0
    for _ in range(25):
        fluids = random.uniform([320, 2.5e6, 0.1], [400, 7e6, 0.4], (2, 3))
        model = eos(*map(tuple, fluids), k=random.uniform(0, 0.1))
        T = random.uniform(0.4, 0.95, 200) * model.Tc.min()
        T = T[~model.at(T).may_split()][:40]
        if not len(T):
            continue
        bulk = saturate(model, T, binary(random.random(len(T))))
        assert not has_liquid_split(model, T, bulk.liquid, bulk.pressure / (R * T)).any()
        screened = full_tension(model, bulk, influence(model, T))
        with monkeypatch.context() as patch:
            patch.setattr(PengRobinsonIsotherms, "may_split", Isotherms.may_split)
            assert full_tension(model, bulk, influence(model, T)) == pytest.approx(screened, 3e-8)
        passed += len(T)
    assert passed > 400


def test_analytic_potentials_and_pressure_agree_with_the_helmholtz_energy():
    isotherms = eos("R32", "R125", "R290", k=0.05).at(np.array([220.0, 300.0, 380.0]))
    x, density = np.tile(column([0.5, 0.2, 0.3]), 3), np.array([15e3, 50.0, 4e3])
    numeric = Isotherms.phase(isotherms, x * density)
    mu, pressure = isotherms.potentials(x * density)
    assert mu == pytest.approx(numeric.mu, rel=1e-10)
    assert pressure == pytest.approx(numeric.pressure, rel=1e-10)
    assert np.array(isotherms.pressure_function(x)(density)) == pytest.approx(
        np.array(Isotherms.pressure_function(isotherms, x)(density)), rel=1e-10
    )
