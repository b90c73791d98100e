"""Measure the cost of σ inside a solver, beside CoolProp: python benchmarks/engineer.py

It uses the warehouse that `stdb.connect()` opens. Times are processor time, the best of several
rounds, in which stdb and the peer take turns. Each figure includes Python's loop.
"""

import time
from collections.abc import Callable

import CoolProp
import numpy as np
from CoolProp.CoolProp import PropsSI

import stdb

ROUNDS = 7
FLUID, BLEND, ZEOTROPE = "R134a", "R448A", "R454C"
MARCH = np.linspace([5.5e5, 0], [4.5e5, 1], 500).tolist()  # Pa and quality
random = np.random.default_rng(0)
ARRAY = random.uniform(250, 330, 1_000_000)
T, P = ARRAY[:20_000].tolist(), random.uniform(2e5, 1.4e6, 2000).tolist()

Work = Callable[[], int]  # returns the number of states


def best_times(*works: Work) -> list[float]:
    """Return the shortest time of each work, in µs per state."""
    times = np.empty((ROUNDS, len(works)))
    for index in np.ndindex(times.shape):
        start = time.process_time()
        states = works[index[1]]()
        times[index] = 1e6 * (time.process_time() - start) / states
    return times.min(axis=0).tolist()


def abstract_state(backend: str) -> Work:
    """Return a loop over CoolProp's AbstractState, with methods bound first as in tuned code."""
    state, inputs = CoolProp.AbstractState(backend, FLUID), CoolProp.QT_INPUTS
    update, tension = state.update, state.surface_tension

    def work() -> int:
        for kelvin in T:
            update(inputs, 0.0, kelvin)
            tension()
        return len(T)

    return work


def loop_over_floats(function: Callable[[float], float]) -> Work:
    def work() -> int:
        for kelvin in T:
            function(kelvin)
        return len(T)

    return work


def collect_calls(function: Callable[[float], float], values: list[float]) -> Work:
    return lambda: len([function(value) for value in values])


def print_row(label: str, stdb_work: Work, peers: dict[str, Work]) -> None:
    """Print a table row that compares stdb with the fastest of the peer's methods."""
    start = time.process_time()
    stdb_work()
    first_round = time.process_time() - start
    stdb_time, *peer_times = best_times(stdb_work, *peers.values())
    peer_time, name = min(zip(peer_times, peers, strict=True))
    print(
        f"| {label} | {stdb_time:.3g} | {name} | {peer_time:.3g} | "
        f"{peer_time / stdb_time:.2g} | {first_round:.2f} |"
    )


def mixture_flash(backend: str, *, with_envelope: bool = False) -> Work:
    """Return CoolProp's flash of the march by p and Q. It gives T, but no σ."""
    mixture = CoolProp.AbstractState("HEOS", f"{ZEOTROPE}.mix")
    state = CoolProp.AbstractState(backend, "&".join(mixture.fluid_names()))
    state.set_mole_fractions(mixture.get_mole_fractions())
    if with_envelope:
        state.build_phase_envelope("")
    update, temperature, inputs = state.update, state.T, CoolProp.PQ_INPUTS
    return lambda: len([(update(inputs, p, quality), temperature()) for p, quality in MARCH])


def print_march_rows() -> None:
    """Print the rows of a march through an evaporator, with the quality by mole as in CoolProp."""
    glide = stdb.glide(ZEOTROPE, quality_basis="mole")

    def by_function() -> list[float]:
        return [
            stdb.surface_tension(ZEOTROPE, p=p, quality=quality, quality_basis="mole")
            for p, quality in MARCH
        ]

    peers = {
        "flash": mixture_flash("HEOS"),
        "flash with envelope": mixture_flash("HEOS", with_envelope=True),
    }
    for flashes in (peers, {"Peng-Robinson flash": mixture_flash("PR")}):
        floats = lambda: len([glide(p, quality) for p, quality in MARCH])  # noqa: E731
        print_row(f"`glide`, one state, {ZEOTROPE}", floats, flashes)
        print_row(
            f"`surface_tension` in the march, {ZEOTROPE}", lambda: len(by_function()), flashes
        )
    p, quality = np.tile(np.transpose(MARCH), 200)
    print_row(f"`glide`, arrays, {ZEOTROPE}", lambda: len(glide(p, quality)), peers)
    p, quality = np.transpose(MARCH)
    table = stdb.connect().predict(ZEOTROPE, p=p / 1e3, quality=quality, quality_basis="mole")
    np.testing.assert_allclose(by_function(), 1e-3 * table["sigma_mN_m"], rtol=1e-8)
    np.testing.assert_allclose(glide(p, quality), 1e-3 * table["sigma_mN_m"], rtol=0, atol=1e-6)


def main() -> None:
    print(
        f"CoolProp {CoolProp.__version__}, for {FLUID} except in the march: it has no σ of blends"
    )
    curves = {}
    for system in (FLUID, FLUID, BLEND):  # the first loads stdb
        start = time.process_time()
        curves[system] = stdb.curve(system)
        print(f"Making the curve of {system}: {time.process_time() - start:.2f} s")
    sample, curve = ARRAY[:200], curves[BLEND]
    exact = 1e-3 * stdb.connect().predict(BLEND, sample)["sigma_mN_m"].to_numpy()
    np.testing.assert_allclose(curve(sample), exact, rtol=0, atol=1e-9)
    peer = PropsSI("I", "T", sample, "Q", 0, FLUID)
    np.testing.assert_allclose(curves[FLUID](sample), peer, rtol=0.03)

    print("\n| Work | stdb, µs a state | Peer | Peer, µs | Ratio | First round, s |")
    print("|---" * 6 + "|")
    states = {"`AbstractState`": abstract_state("HEOS")}
    print_row(f"`curve`, one float, {BLEND}", loop_over_floats(curve), states)
    vectorised = {"`PropsSI`, an array": lambda: len(PropsSI("I", "T", T, "Q", 0, FLUID))}
    print_row(f"`curve`, an array, {BLEND}", lambda: len(curve(ARRAY)), states | vectorised)
    for system in (FLUID, BLEND):
        print_row(
            f"`surface_tension` by T, {system}",
            collect_calls(
                lambda kelvin, system=system: stdb.surface_tension(system, kelvin), T[:2000]
            ),
            {
                "`PropsSI`": collect_calls(
                    lambda kelvin: PropsSI("I", "T", kelvin, "Q", 0, FLUID), T[:2000]
                )
            },
        )
    np.testing.assert_allclose([stdb.surface_tension(BLEND, t) for t in sample], exact, rtol=1e-8)
    for system in (FLUID, BLEND):
        print_row(
            f"`surface_tension` by p at one quality, {system}",
            collect_calls(
                lambda p, system=system: stdb.surface_tension(system, p=p, quality=0.5), P
            ),
            {"`PropsSI`": collect_calls(lambda p: PropsSI("I", "P", p, "Q", 0.5, FLUID), P)},
        )
    print_march_rows()


if __name__ == "__main__":
    main()
