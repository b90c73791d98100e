"""The Peng-Robinson equation of a system, with each pair's k12 and where that comes from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from stdb.models.base import Knowledge, Prediction, Predictor, States, classical
from stdb.naming import System, system_name
from stdb.records import Constants, Estimate, Fit
from stdb.thermo.arrays import Floats
from stdb.thermo.eos import EquationOfState, Interaction, column
from stdb.thermo.equilibrium import Equilibrium
from stdb.thermo.peng_robinson import PengRobinson

Pair = tuple[int, int]


@dataclass(frozen=True)
class Mixture:
    constants: list[Constants]
    eos: PengRobinson
    k12_origin: str | None

    def predictor(
        self, compute: Callable[[States], Prediction], evidence: str, **more: Any
    ) -> Predictor:
        return Predictor(
            compute, self.constants, evidence, k12_origin=self.k12_origin, eos=self.eos, **more
        )


@dataclass(frozen=True)
class PairStates:
    """A pair's states, within a blend of any size."""

    T: Floats
    x: Floats  # of the first fluid in the liquid, among the two
    Tc: Floats

    @classmethod
    def of(cls, eos: EquationOfState, bulk: Equilibrium, pair: Pair) -> "PairStates":
        first, second = bulk.liquid[pair[0]], bulk.liquid[pair[1]]
        return cls(bulk.T, np.where(first > 0, first / (first + second), 0), eos.Tc[list(pair)])

    @property
    def reduced(self) -> Floats:
        return np.asarray(self.T / (self.x * self.Tc[0] + (1 - self.x) * self.Tc[1]))


def common_range(fits: Sequence[Fit | None]) -> tuple[float, float] | None:
    """The temperatures that the data behind all of these fits cover."""
    ranges = [fit.estimate.T_range for fit in fits if fit and fit.estimate.T_range]
    return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None


def pairs(system: System) -> dict[Pair, System]:
    return {(i, j): (system[i], system[j]) for i, j in combinations(range(len(system)), 2)}


def mixture(system: System, knowledge: Knowledge) -> Mixture:
    constants = [knowledge.constants(fluid) for fluid in system]
    functions, origins = {}, {}
    for place, pair in pairs(system).items():
        fit = knowledge.fit(pair, "k12")
        origins[system_name(pair)] = "bubble pressures" if fit else "assumed zero"
        if fit:
            functions[place] = _fitted_k12(fit.estimate)
    described = "; ".join(f"{pair}: {origin}" for pair, origin in origins.items())
    interaction = pair_interaction(len(system), functions) if functions else None
    return Mixture(constants, peng_robinson(constants, interaction), described or None)


def peng_robinson(
    constants: Sequence[Constants], interaction: Interaction | None = None
) -> PengRobinson:
    Tc, pc, omega = np.array([classical(fluid) for fluid in constants]).T
    return PengRobinson(column(Tc), column(pc), column(omega), interaction)


def pair_interaction(
    count: int, functions: Mapping[Pair, Callable[[Floats], Floats]]
) -> Interaction:
    def interaction(T: Floats) -> Floats:
        k = np.zeros((count, count, len(T)))
        for (i, j), function in functions.items():
            k[i, j] = k[j, i] = function(T)
        return k

    return interaction


def _fitted_k12(estimate: Estimate) -> Callable[[Floats], Floats]:
    values, (low, high) = estimate.values, estimate.T_range or (0, np.inf)
    slope, middle = values.get("k12_T", 0), values.get("T_mid", 0)
    return lambda T: values["k12"] + slope * (np.clip(T, low, high) - middle)
