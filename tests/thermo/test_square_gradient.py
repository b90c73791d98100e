import doctest
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, chebyshev

from stdb.thermo import reduced_fluid
from stdb.thermo.eos import column
from stdb.thermo.equilibrium import saturate
from stdb.thermo.linear_gradient import (
    influence_weights,
    linear_integral,
    linear_tension,
)
from stdb.thermo.square_gradient import full_profile, full_tension
from tests.support import binary, eos, grand_potential


def both_theories(model, T, z, c):
    bulk, c = saturate(model, np.array([float(T)]), z), column(c)
    weights = influence_weights(bulk, c, "density-gradient")
    linear = linear_tension(linear_integral(model.at(bulk.T), bulk), weights)
    return full_tension(model, bulk, c).item(), linear.item()


@pytest.mark.parametrize(
    ("fluids", "k", "T", "x", "c", "expected"),
    [
        ("R32 R134a", 0.002, 300, 0.5, (6.28e-20, 1.17e-19), 7.0569),
        ("R744 R600", 0.13, 344.3, 0.3, (2.7e-20, 2.17e-19), 2.9048),
        ("R744 R600", 0.13, 250, 0.1, (2.5e-20, 2e-19), 17.355),
        ("R32 R290", 0.19, 290, 0.3, (5.98e-20, 1.27e-19), 5.6931),
    ],
)
def test_agrees_with_phasepy(fluids, k, T, x, c, expected):
    """From phasepy 0.0.56, sgt_mix_beta0 with 400 steps, whose Ωa and Ωb are not rounded."""
    sigma, _ = both_theories(eos(*fluids.split(), k=k), T, binary(x), c)
    assert 1e3 * sigma == pytest.approx(expected, rel=6e-4)


@pytest.mark.parametrize("x", [0.02, 0.99])
def test_takes_the_lowest_minimum_where_the_fluids_mix_badly(x):
    model, sqrt_c = eos("R32", "R290", k=0.19), np.sqrt([6e-20, 1.3e-19])
    bulk = saturate(model, np.array([200.0]), binary(x))
    ends = [sqrt_c @ rho[:, 0] for rho in (bulk.vapour, bulk.liquid)]
    steps = (np.arange(600) + 0.5) / 600
    share = 1 / (1 + np.exp(np.linspace(-14, 14, 1500)))
    w = (ends[0] + steps * (ends[1] - ends[0]))[:, None]
    rho = np.array([w * share / sqrt_c[0], w * (1 - share) / sqrt_c[1]]).reshape(2, -1, 1)
    lowest = np.nanmin(grand_potential(model.at(bulk.T), bulk, rho).reshape(600, -1), axis=1)
    brute_force = np.sqrt(2 * np.maximum(lowest, 0)).mean() * (ends[1] - ends[0])
    assert full_tension(model, bulk, column(sqrt_c**2)).item() == pytest.approx(
        brute_force, rel=3e-3
    )


@given(st.floats(230, 335), st.lists(st.floats(1e-6, 1), min_size=3, max_size=3))
def test_the_full_theory_never_exceeds_the_linear_theory(T, parts):
    model, z = eos("R32", "R125", "R134a", k=0.02), column(parts) / sum(parts)
    full, linear = both_theories(model, T, z, [6e-20, 1.2e-19, 1.1e-19])
    assert 0.9 * linear < full <= linear * (1 + 1e-7)


def test_splitting_a_component_in_two_changes_nothing():
    two, _ = both_theories(eos("R744", "R600"), 320, binary(0.3), [2.7e-20, 2e-19])
    three, _ = both_theories(
        eos("R744", "R600", "R600"), 320, column([0.3, 0.2, 0.5]), [2.7e-20, 2e-19, 2e-19]
    )
    assert three == pytest.approx(two, rel=1e-8)


def test_the_light_component_obeys_the_gibbs_adsorption_equation():
    """dσ/dμ1 = −Γ1, relative to the solvent."""
    model, c = eos("R744", "R600", k=0.13), column([2.7e-20, 2.17e-19])
    bulk = saturate(model, np.full(3, 320.0), binary([0.199, 0.2, 0.201]))
    sigma = full_tension(model, bulk, np.tile(c, 3))
    mu = 8.314462618 * 320 * (np.log(bulk.vapour) + model.at(bulk.T).phase(bulk.vapour).mu)[0]
    middle = bulk[np.array([1])]
    profile = full_profile(model, middle, c)
    change = (middle.liquid - middle.vapour)[:, 0]
    relative_rho = (profile.rho - middle.vapour) / change[:, None]
    adsorption = change[0] * np.trapezoid(relative_rho[0] - relative_rho[1], profile.z)
    assert adsorption == pytest.approx(-(sigma[2] - sigma[0]) / (mu[2] - mu[0]), rel=3e-3)
    assert profile.enrichment()[0] > 1.05
    assert profile.enrichment()[1] == 1


@given(st.floats(0.25, 0.9999), st.sampled_from(["R32", "R290", "R600"]))
def test_the_reduced_fluid_reproduces_each_pure_fluid(Tr, fluid):
    model = replace(eos(fluid), exact=True)
    T = Tr * model.Tc[0]
    sigma, _ = both_theories(model, T.item(), column([1]), [1e-19])
    q = reduced_fluid.critical_distance_at(model, np.array([Tr]))
    bulk = saturate(model, T, column([1]))
    assert np.sqrt(model.a(T) * 1e-19) / model.b**2 * reduced_fluid.tension(q) == pytest.approx(
        sigma, 1e-5
    )
    assert reduced_fluid.critical_distance(model.b * (bulk.liquid - bulk.vapour)) == pytest.approx(
        q, rel=1e-6
    )


def test_the_stored_series_are_the_ones_that_the_equation_gives():
    """Derive the series again. The tolerances allow for rounding errors at the warmest nodes."""
    model, degree = replace(eos((1.0, 1.0, 0.0)), exact=True), 36
    # The nodes nearest to the critical point would only add rounding error.
    q = 0.97 * (chebyshev.chebpts1(3 * degree)[5:] + 1) / 2
    T = reduced_fluid.reduced_temperature(model, q)[0]
    bulk = saturate(model, T, np.ones((1, len(T))))
    packing = (bulk.liquid - bulk.vapour)[0] * model.b.item()
    G = linear_integral(model.at(T), bulk) * packing * model.b.item() / np.sqrt(model.a(T)[0])
    for name, x, y, tolerance in [
        ("tension", q, np.log(G / q**3), 3e-7),
        ("packing", q, packing / q, 1e-9),
        ("critical_distance", packing, q / packing, 1e-9),
    ]:
        derived, stored = Chebyshev.fit(x, y, degree), reduced_fluid._series(name)
        assert stored.domain == pytest.approx(derived.domain, abs=1e-9)
        assert stored.coef == pytest.approx(derived.coef, abs=tolerance)


def test_the_examples_of_the_reduced_fluid_hold():
    failed, tried = doctest.testmod(reduced_fluid)
    assert tried
    assert not failed
