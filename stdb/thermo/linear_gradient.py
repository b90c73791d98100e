"""Linear gradient theory (Zuo and Stenby 1996), as in Wang et al. 2023, Eqs. 8 to 23.

The densities of all components are assumed to change linearly with each other across the interface.
For one component this is the full theory. It holds wherever there are two phases. However, with
these equations of state and a finite influence parameter c, σ vanishes as t^1.5, where
t = 1 − T/Tc. Measurements give t^1.26.

doi:10.1016/j.ijrefrig.2022.09.014
"""

from typing import Literal

import numpy as np

from stdb.common.array_types import Floats
from stdb.thermo.arrays import sum_of_products
from stdb.thermo.eos import Isotherms, R
from stdb.thermo.equilibrium import Equilibrium
from stdb.thermo.profile import PATH_FRACTIONS, Profile, profile_from_path

ReferenceDensity = Literal["density-gradient", "mole-fraction"]


def gauss_quadrature(count: int) -> tuple[Floats, Floats]:
    """Return Gauss nodes [node, 1] on (0, 1) and their weights.

    The nodes lie closer together near the vapour at 0, where the integrand behaves as √(ρ ln ρ).
    The result for ∫ √s ds = 2/3 is exact:

    >>> nodes, weights = gauss_quadrature(2)
    >>> f"{(weights * np.sqrt(nodes)).sum():.9f}"
    '0.666666667'
    """
    nodes, weights = np.polynomial.legendre.leggauss(count)
    root = (nodes[:, None] + 1) / 2
    return root**2, weights[:, None] * root


NODES, WEIGHTS = gauss_quadrature(16)


@np.errstate(all="ignore")
def grand_potential(isotherms: Isotherms, bulk: Equilibrium, fractions: Floats) -> Floats:
    """Return the excess grand potential Δφ = f(ρ) − Σ ρ_i μ_i + p in J/m³, as [node, state].

    ρ lies on `straight_path`. f is the Helmholtz energy per volume, and μ_i and p are those of the
    bulk phases. Δφ is zero in both phases and positive between them:

    >>> from stdb.thermo.equilibrium import saturate
    >>> from stdb.thermo.peng_robinson import PengRobinson
    >>> eos = PengRobinson(*np.reshape([374.21, 4.0593e6, 0.32684], (3, 1, 1)))
    >>> bulk = saturate(eos, np.array([300.0]), np.ones((1, 1)))
    >>> fractions = np.array([[0], [0.5], [1]])
    >>> (grand_potential(eos.at(bulk.T), bulk, fractions) > 1).ravel().tolist()
    [False, True, False]
    """
    free, energy = isotherms.helmholtz_on_line(bulk.vapour, bulk.liquid - bulk.vapour, fractions)
    # Densities are relative to the liquid's, so that an absent component is no special case.
    offsets = 1 + isotherms.potentials(bulk.vapour)[0] - bulk.log_ratios
    ratios, term = np.empty_like(energy), np.empty_like(energy)
    for liquid, start, offset in zip(bulk.liquid, np.exp(-bulk.log_ratios), offsets, strict=True):
        np.multiply(fractions, 1 - start, out=ratios)
        ratios += start
        np.log(np.divide(ratios, free, out=term), out=term)
        term -= offset
        term *= ratios
        term *= liquid
        energy += term
    energy *= R * bulk.T
    energy += bulk.pressure
    return energy


def straight_path(bulk: Equilibrium, fractions: Floats) -> Floats:
    """Return the densities [i, node, state] in mol/m³ on the straight line from vapour to liquid.

    `fractions` [node, 1] are 0 in the vapour and 1 in the liquid.
    """
    return bulk.vapour[:, None] + fractions * (bulk.liquid - bulk.vapour)[:, None]


def linear_integral(isotherms: Isotherms, bulk: Equilibrium) -> Floats:
    """Return ∫ √(2 Δφ) ds in √(J/m³), on the straight line from vapour (s = 0) to liquid (1)."""
    delta_phi = grand_potential(isotherms, bulk, NODES)
    # Rounding leaves Δφ slightly negative next to the bulk phases.
    return 2**0.5 * integrate(np.sqrt(np.maximum(delta_phi, 0, out=delta_phi), out=delta_phi))


def integrate(values: Floats) -> Floats:
    """Return the integral from 0 to 1 of values [node, state] that are given at `NODES`.

    The order of summation is fixed, so the result does not depend on the shape of the array.
    """
    return sum_of_products(WEIGHTS, values)


def influence_weights(bulk: Equilibrium, c: Floats, reference: ReferenceDensity) -> Floats:
    """Return the weights g_i in √(J/m) for which c Δρ_ref² = Σ g_i g_j (1 − l_ij).

    The influence parameters c are in J m⁵/mol². The density-gradient reference (Wang et al. 2023,
    Eqs. 20 and 21) has g_i = √c_i Δρ_i. The mole-fraction reference (Eqs. 22 and 23) has
    g_i = √c_i x_i |Δρ|.
    """
    delta_rho = bulk.liquid - bulk.vapour
    if reference == "mole-fraction":
        delta_rho = bulk.x * np.abs(delta_rho.sum(axis=0))
    return np.asarray(np.sqrt(c) * delta_rho)


@np.errstate(invalid="ignore")
def linear_tension(integral: Floats, weights: Floats, l_ij: Floats | None = None) -> Floats:
    """Return σ = √(Σ g_i g_j (1 − l_ij)) ∫ √(2 Δφ) ds in N/m.

    The arguments come from `linear_integral` and `influence_weights`. σ is NaN where the binary
    parameters `l_ij` [i, j, state] make the sum negative. For R134a at 300 K:

    >>> from stdb.thermo.equilibrium import saturate
    >>> from stdb.thermo.peng_robinson import PengRobinson
    >>> eos = PengRobinson(*np.reshape([374.21, 4.0593e6, 0.32684], (3, 1, 1)))
    >>> bulk = saturate(eos, np.array([300.0]), np.ones((1, 1)))
    >>> weights = influence_weights(bulk, np.array([[1.17015e-19]]), "density-gradient")
    >>> f"{1e3 * linear_tension(linear_integral(eos.at(bulk.T), bulk), weights).item():.4f} mN/m"
    '7.8419 mN/m'
    """
    squared = weights.sum(axis=0) ** 2
    if l_ij is not None:
        squared = squared - ((l_ij * weights).sum(axis=1) * weights).sum(axis=0)
    return np.asarray(np.sqrt(squared) * integral)


@np.errstate(all="ignore")
def linear_profile(
    isotherms: Isotherms, bulk: Equilibrium, weights: Floats, l_ij: Floats | None = None
) -> Profile:
    """Return the density profile of one state, along the straight line from vapour to liquid."""
    rho = straight_path(bulk, PATH_FRACTIONS)
    length = linear_tension(np.ones(1), weights, l_ij).item()
    return profile_from_path(
        rho[..., 0], grand_potential(isotherms, bulk, PATH_FRACTIONS)[:, 0], length
    )
