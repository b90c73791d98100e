import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stdb.thermo import linear_gradient
from stdb.thermo.arrays import Status, has_positive_pivots, solve_linear_systems
from stdb.thermo.eos import Isotherms, R, column
from stdb.thermo.equilibrium import saturate
from stdb.thermo.linear_gradient import (
    influence_weights,
    linear_integral,
    linear_tension,
)
from tests.support import binary, eos, grand_potential

TERNARY = eos("R32", "R125", "R134a", k=0.01)
compositions = st.lists(st.floats(0.001, 1), min_size=3, max_size=3).map(
    lambda parts: column(parts) / sum(parts)
)
temperatures = st.floats(180, 335).map(lambda T: np.array([T]))


def tension(model, T, z, c, reference="density-gradient"):
    bulk = saturate(model, T, z)
    weights = influence_weights(bulk, column(c), reference)
    return linear_tension(linear_integral(model.at(T), bulk), weights)


@given(temperatures, compositions, st.floats(1e-3, 0.9))
def test_analytic_derivatives_are_those_of_the_helmholtz_energy(T, z, packing):
    isotherms = TERNARY.at(T)
    rho = z * packing / isotherms.packing(z)
    analytic, numeric = isotherms.phase(rho), Isotherms.phase(isotherms, rho)
    assert analytic.mu == pytest.approx(numeric.mu, abs=1e-10)
    assert analytic.hessian == pytest.approx(numeric.hessian, rel=1e-5, abs=1e-9)
    assert analytic.pressure == pytest.approx(numeric.pressure, abs=1e-6)


def test_pressure_is_wang_equation_1():
    model, T, v = eos("R134a"), np.array([300.0]), 1e-3
    a, b = model.a(T).item(), model.b.item()
    expected = R * T / (v - b) - a / (v * v + 2 * b * v - b * b)
    assert model.at(T).phase(column([1 / v])).pressure * R * T == pytest.approx(expected)


@given(temperatures, compositions)
def test_grand_potential_is_zero_in_both_phases_and_positive_between(T, z):
    bulk = saturate(TERNARY, T, z)
    rho = np.stack([bulk.vapour, (bulk.vapour + bulk.liquid) / 2, bulk.liquid], axis=1)
    vapour, middle, liquid = grand_potential(TERNARY.at(T), bulk, rho)[:, 0]
    assert middle > 0
    assert max(abs(vapour), abs(liquid)) < 1e-9 * middle


@given(temperatures, compositions)
def test_dew_point_of_a_bubble_points_vapour_is_the_same_equilibrium(T, z):
    bubble = saturate(TERNARY, T, z)
    dew = saturate(TERNARY, T, bubble.y, dew=True)
    assert dew.liquid == pytest.approx(bubble.liquid, rel=1e-8)


@given(temperatures, st.floats(0, 1), st.sampled_from(["density-gradient", "mole-fraction"]))
def test_two_equal_fluids_are_the_pure_fluid(T, x, reference):
    twice = tension(eos("R134a", "R134a"), T, binary(x), [1e-19, 1e-19], reference)
    assert twice == pytest.approx(tension(eos("R134a"), T, column([1]), [1e-19]), rel=1e-9)


def test_mole_fraction_reference_is_wang_equation_23():
    model, T, x, c = eos("R32", "R134a"), np.array([280.0]), 0.3, [6e-20, 1.1e-19]
    bulk = saturate(model, T, binary(x))
    mixed = x * x * c[0] + 2 * x * (1 - x) * np.sqrt(c[0] * c[1]) + (1 - x) ** 2 * c[1]
    steps = (np.arange(20000)[:, None] + 0.5) / 20000
    change = bulk.liquid - bulk.vapour
    excess = grand_potential(model.at(T), bulk, bulk.vapour[:, None] + steps * change[:, None])
    expected = np.sqrt(2 * mixed * excess).mean() * change.sum()
    assert tension(model, T, binary(x), c, "mole-fraction") == pytest.approx(expected, rel=1e-6)


def test_surface_tension_vanishes_with_the_mean_field_exponent():
    Tc = 374.2017695  # of the equation itself, with the paper's rounded constants
    sigma = tension(eos("R134a"), Tc - np.array([0.1, 0.01]), np.ones((1, 2)), [1e-19])
    assert np.log10(sigma[0] / sigma[1]) == pytest.approx(1.5, abs=2e-3)


def test_a_state_does_not_depend_on_the_other_states_of_the_call():
    T, z = np.linspace(200, 366, 40), binary(np.linspace(0, 1, 40))
    model = eos("R32", "R134a")
    together = saturate(model, T, z)
    assert set(together.status) == {Status.OK, Status.SUPERCRITICAL}
    for i in range(0, 40, 3):
        alone = saturate(model, T[i : i + 1], z[:, i : i + 1])
        np.testing.assert_array_equal(alone.pressure, together.pressure[i : i + 1])


@given(st.integers(1, 6), st.integers(0, 1000))
def test_small_linear_algebra_agrees_with_lapack(size, seed):
    random = np.random.default_rng(seed)
    root, right = random.normal(size=(8, size, size)), random.normal(size=(8, size))
    matrices = root @ root.transpose(0, 2, 1) + np.eye(size)
    expected = np.linalg.solve(matrices, right[..., None])[..., 0]
    assert pytest.approx(expected) == solve_linear_systems(matrices.transpose(1, 2, 0), right.T).T
    shifted = matrices - 1.3 * np.eye(size)
    definite = np.linalg.eigvalsh(shifted)[:, 0] > 0
    assert list(has_positive_pivots(shifted.transpose(1, 2, 0))) == list(definite)


@given(temperatures, compositions)
def test_the_fast_grand_potential_on_the_straight_path_is_that_of_the_definition(T, z):
    bulk = saturate(TERNARY, T, z)
    fractions = np.array([[1e-5], [0.3], [0.9]])
    expected = grand_potential(TERNARY.at(T), bulk, linear_gradient.straight_path(bulk, fractions))
    fast = linear_gradient.grand_potential(TERNARY.at(T), bulk, fractions)
    assert fast == pytest.approx(expected, rel=1e-9, abs=1e-6)
