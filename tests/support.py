from pathlib import Path

import numpy as np

from stdb.thermo.eos import R, column
from stdb.thermo.peng_robinson import PengRobinson

ROOT = Path(__file__).parents[1]
PURE = "fluid,T_K,sigma_mN_m,U_sigma_mN_m,source"
BLEND = "fluid_1,fraction_1,fluid_2,fraction_2,basis,T_K,sigma_mN_m,source"

CONSTANTS = {
    "R32": (351.26, 5782000, 0.2769),
    "R125": (339.17, 3617700, 0.3052),
    "R134a": (374.21, 4059300, 0.32684),
    "R290": (369.89, 4251200, 0.1521),
    "R600": (425.125, 3796000, 0.201),
    "R744": (304.13, 7377300, 0.22394),
}


def eos(*fluids, k=0.0):
    """Return Peng-Robinson for fluids given by name or as (Tc, pc, omega), with every k_ij = k."""
    Tc, pc, omega = zip(*(CONSTANTS.get(fluid, fluid) for fluid in fluids), strict=True)
    return PengRobinson(column(Tc), column(pc), column(omega), lambda T: crossed(len(Tc), k))


def crossed(count, value):
    """Return an array [i, j, 1] that holds `value` off the diagonal and zero on it."""
    return value * (1 - np.eye(count))[:, :, None]


def binary(x):
    """Return the mole fractions [fluid, state] of a binary, where x is that of the first fluid."""
    x = np.atleast_1d(np.asarray(x, dtype=float))
    return np.array([x, 1 - x])


def one(db, query, *parameters):
    """Return the single value that a query gives."""
    ((value,),) = db.sql(query, parameters).to_numpy(object)
    return value


def parameters(db, system, model):
    """Return the current parameter values of a system and a model, by name."""
    rows = db.sql(
        "SELECT * FROM parameters WHERE is_current AND system = ? AND model = ?", [system, model]
    )
    return dict(zip(rows["name"], rows["value"], strict=True))


def current(db, system, model):
    """Return the row of the view `fits` for the current fit, ignoring published sets."""
    query = "SELECT * FROM fits WHERE is_current AND system = ? AND model = ?"
    (row,) = db.sql(query + " AND origin <> 'published'", [system, model]).to_dict("records")
    return row


def value(db, system, T, **composition):
    """Return σ and U in mN/m, as numbers for one temperature and as arrays for several."""
    rows = db.predict(system, T, **composition)[["sigma_mN_m", "U_sigma_mN_m"]].to_numpy().T
    return rows if np.ndim(T) else rows[:, 0]


def stale(db):
    """Return the system and the model of each current fit that is stale."""
    rows = db.sql("SELECT system, model FROM fits WHERE is_current AND is_stale")
    return set(zip(rows["system"], rows["model"], strict=True))


@np.errstate(all="ignore")
def grand_potential(isotherms, bulk, rho):
    """Return Δφ in J/m³ at any densities [i, node, state], by its definition."""
    vapour, mu = bulk.vapour[:, None], isotherms.phase(bulk.vapour).mu[:, None]
    ratio = np.divide(rho, vapour, out=np.ones_like(rho), where=vapour > 0)
    ideal_and_bulk = (rho * (np.log(ratio) - 1 - mu)).sum(axis=0)
    return (ideal_and_bulk + isotherms.helmholtz(rho)) * (R * bulk.T) + bulk.pressure
