"""The states that a new record holds. An old record lists its own, so this file may change."""

import numpy as np

# Fluids that are measured, have only a correlation, are estimated, or lack a triple point.
PURE = ["R32", "R1234yf", "R290", "R125", "R744", "R1336mzz(Z)", "R1132(E)"]
PAIRS = ["R32+R1234yf", "R32+R290", "R744+benzene"]  # measured: nearly ideal, and far from it
UNMEASURED = ["R32+R125", "R600+R744", "R22+R124"]  # k12 is fitted, from E-PPR78, and learned
NAMED = ["R407C", "R448A"]  # of three and of five fluids
FITTED = ["*", *PURE, *PAIRS]
# The options with which the model `correlation` is saved, since a refit makes no first fit of it.
CORRELATIONS = {"R32": {"terms": 2}, "R1234yf": {"fit_tc": True}, "R32+R1234yf": {"slope": True}}
# Shares of the highest temperature that has a value.
SHARES = np.array([0.19, 0.3, 0.45, 0.6, 0.75, 0.9, 0.98, 0.999, 1.02])


def systems(model):
    """Return each system to record for a model, and whether the state is a dew point."""
    blends = [(system, False) for system in PAIRS + UNMEASURED + NAMED] + [(NAMED[0], True)]
    return [(fluid, False) for fluid in PURE] + blends * model.blends


def compositions(system):
    """Return the mole fractions to record, or None for a pure fluid or a named blend."""
    if "+" not in system:
        return [None]
    return [[0.3, 0.7], *([[1.0, 0.0], [0.02, 0.98]] if system == PAIRS[1] else [])]


def temperatures(predict):
    """Return temperatures from below the triple point to above the critical point."""
    grid = np.geomspace(2, 800, 60)
    for _ in range(3):
        with_value = np.flatnonzero(predict(grid)["sigma_mN_m"].notna())
        if not len(with_value):
            return np.empty(0)
        grid = np.linspace(grid[with_value[-1]], grid[min(with_value[-1] + 1, len(grid) - 1)], 24)
    return (SHARES * grid[0]).round(3)
