"""The liquid of a blend at any two of T, p and quality. A state has a value, or a status.

Quality is the vapour's share of the mass. Near the critical point a line of constant quality can
turn back, and then has two states at one T or p. The result is the one whose phases differ more.
"""

from typing import NamedTuple

import numpy as np

from stdb.common.array_types import Floats, Indices
from stdb.thermo.arrays import Status, Statuses
from stdb.thermo.continuation import (
    SAFE_SEPARATION,
    SEPARATION,
    LineEnds,
    LinePoints,
    Outcome,
    cold_start,
    follow_line,
    solve_specified,
)
from stdb.thermo.equilibrium import saturate
from stdb.thermo.flash_equations import (
    QUALITY,
    QUALITY_TOLERANCE,
    Feed,
    Property,
    initial_unknowns,
    wilson_temperature,
)

_START_REDUCED_TEMPERATURES = (0.75, 0.6, 0.45, 0.3)
_MAX_NEWTON_ITERATIONS = 30
_MAX_FALSE_POSITION_STEPS = 60
_UNREACHABLE_PRESSURE = 1e10  # Pa
# With this tolerance, a bubble or dew pressure that is rounded to six digits lies within the glide.
_LOG_P_TOLERANCE = 1e-5


class Flash(NamedTuple):
    """The result of a flash for each state. Every number is NaN where the status is not OK."""

    T: Floats  # K
    pressure: Floats  # Pa
    quality: Floats  # also NaN where T and p do not determine it, as in an azeotrope
    x: Floats  # the liquid's mole fractions
    status: Statuses


@np.errstate(all="ignore")
def flash_at_temperature(feed: Feed, T: Floats, quality: Floats) -> Flash:
    """Return the states with a temperature in K and a quality."""
    return _as_flash(feed, *_solve_at_quality(feed, quality, Property.LOG_T, np.log(T)))


@np.errstate(all="ignore")
def flash_at_pressure(feed: Feed, p: Floats, quality: Floats) -> Flash:
    """Return the states with a pressure in Pa and a quality.

    By Peng-Robinson, R134a boils at 300 K under 701,647 Pa:

    >>> from stdb.thermo.peng_robinson import PengRobinson
    >>> eos = PengRobinson(*np.reshape([374.21, 4.0593e6, 0.32684], (3, 1, 1)))
    >>> feed = Feed(eos, np.ones((1, 1)), np.ones((1, 1)))
    >>> f"{flash_at_pressure(feed, np.array([701647.0]), np.zeros(1)).T.item():.3f} K"
    '300.000 K'
    """
    return _as_flash(feed, *_solve_at_quality(feed, quality, Property.LOG_P, np.log(p)))


@np.errstate(all="ignore")
def flash_at_temperature_and_pressure(feed: Feed, T: Floats, p: Floats) -> Flash:
    """Return the states with a temperature in K and a pressure in Pa.

    Outside the range from the dew pressure to the bubble pressure, the status is SINGLE_PHASE.
    """
    log_T, log_p = np.log(T), np.log(p)
    points, status = _solve_at_quality(feed, np.zeros(len(T)), Property.LOG_T, log_T)
    dew, dew_status = _solve_at_quality(feed, np.ones(len(T)), Property.LOG_T, log_T)
    bubble_excess = points.properties[Property.LOG_P] - log_p
    dew_excess = dew.properties[Property.LOG_P] - log_p
    outside = (bubble_excess < -_LOG_P_TOLERANCE) | (dew_excess > _LOG_P_TOLERANCE)
    has_bubble, has_dew = status == Status.OK, dew_status == Status.OK
    status[has_bubble & ~has_dew] = Status.NO_CONVERGENCE
    glides = has_bubble & has_dew & ~outside & (bubble_excess - dew_excess > _LOG_P_TOLERANCE)
    at_dew = np.flatnonzero(glides & (dew_excess >= 0))
    points.assign(at_dew, dew.select(at_dew))
    if len(inside := np.flatnonzero(glides & (bubble_excess > 0) & (dew_excess < 0))):
        between = _solve_for_quality(
            feed[inside], log_T[inside], log_p[inside], bubble_excess[inside], dew_excess[inside]
        )
        points.assign(inside, between)
        status[inside[np.isnan(between.unknowns[0])]] = Status.NO_CONVERGENCE
    # Above the critical temperature there is no bubble point, but liquid may still condense.
    if len(hot := np.flatnonzero(~has_bubble & has_dew & ~outside)):
        start = dew.unknowns[:, hot], dew.properties[SEPARATION, hot]
        reached, status[hot] = _solve_by_continuation(
            feed[hot], start, {Property.LOG_T: log_T[hot]}, Property.LOG_P, log_p[hot]
        )
        points.assign(hot, reached)
        has_one_phase = np.abs(reached.unknowns[QUALITY] - 0.5) > 0.5 + QUALITY_TOLERANCE
        outside[hot] = has_one_phase | (status[hot] == Status.SUPERCRITICAL)
    status[outside] = Status.SINGLE_PHASE
    if len(liquid := np.flatnonzero(outside & (bubble_excess < 0))):
        splits = saturate(feed.eos, T[liquid], feed.z[:, liquid]).status == Status.LIQUID_SPLIT
        status[liquid[splits]] = Status.LIQUID_SPLIT
    flash = _as_flash(feed, points, status)
    return flash._replace(quality=np.where(has_bubble & ~glides, np.nan, flash.quality))


@np.errstate(all="ignore")
def highest_pressure(feed: Feed, quality: Floats) -> Floats:
    """Return the highest pressure in Pa on each line of constant quality; NaN if none is found.

    That is the critical pressure, unless the line turns back before the critical point:

    >>> from stdb.thermo.peng_robinson import PengRobinson
    >>> eos = PengRobinson(*np.reshape([374.21, 4.0593e6, 0.32684], (3, 1, 1)), exact=True)
    >>> feed = Feed(eos, np.ones((1, 1)), np.ones((1, 1)))
    >>> f"{highest_pressure(feed, np.zeros(1)).item() / 1e6:.3f} MPa"
    '4.059 MPa'
    """
    target = np.full(len(quality), np.log(_UNREACHABLE_PRESSURE))
    ends = _follow(
        feed, _cold_start(feed, quality), {Property.QUALITY: quality}, Property.LOG_P, target
    )
    is_near = ends.outcome == Outcome.NEAR_CRITICAL
    log_p, slope = ends.points.properties[Property.LOG_P], ends.points.slopes[Property.LOG_P]
    step = np.where(is_near, -ends.points.properties[SEPARATION], 0)
    log_p = log_p + np.maximum(
        step * (slope + step / 2 * ends.property_curvature[Property.LOG_P]), 0
    )
    return np.where(is_near | (ends.outcome == Outcome.PAST_MAXIMUM), np.exp(log_p), np.nan)


def _as_flash(feed: Feed, points: LinePoints, status: Statuses) -> Flash:
    """Convert the solver's points to T, p, quality and x, with NaN where the status is not OK."""
    one_or_nan = np.where(status == Status.OK, 1.0, np.nan)
    log_T, log_p, quality, _ = points.properties * one_or_nan
    liquid = feed.densities(points.unknowns)[:, 0]
    x = liquid / liquid.sum(axis=0) * one_or_nan
    return Flash(np.exp(log_T), np.exp(log_p), quality.clip(0, 1), x, status)


def _solve_at_quality(
    feed: Feed, q: Floats, specified: Property, target: Floats, start: Floats | None = None
) -> tuple[LinePoints, Statuses]:
    """Return the points with quality q and a target value of ln T or ln p, and their status.

    Newton's method is tried first. Continuation solves the states where its result is doubtful.
    """
    if start is None:
        is_by_T = specified == Property.LOG_T
        T = np.exp(target) if is_by_T else wilson_temperature(feed, np.exp(target), q)
        start = initial_unknowns(feed, T, q)
    specifications: dict[int, Floats] = {Property.QUALITY: q, specified: target}
    points = solve_specified(feed, start, specifications, _MAX_NEWTON_ITERATIONS)
    accepted = points.is_stable & (points.properties[SEPARATION] > SAFE_SEPARATION)
    accepted &= points.slopes[SEPARATION] < 0
    status = np.zeros(len(q), dtype=np.int8)
    if len(hard := np.flatnonzero(~accepted)):
        cold = _cold_start(feed[hard], q[hard])
        reached, status[hard] = _solve_by_continuation(
            feed[hard], cold, {Property.QUALITY: q[hard]}, specified, target[hard]
        )
        points.assign(hard, reached)
        points.properties[:, status != Status.OK] = np.nan
    return points, status


def _cold_start(feed: Feed, q: Floats) -> tuple[Floats, Floats]:
    """Return the unknowns and the separation of a cold state with each quality."""
    pseudocritical_T = (feed.z * feed.eos.Tc).sum(axis=0)

    def solve_at(reduced_temperature: float, states: Indices) -> tuple[Floats, Floats]:
        T = reduced_temperature * pseudocritical_T[states]
        start = initial_unknowns(feed[states], T, q[states])
        specifications: dict[int, Floats] = {Property.QUALITY: q[states], Property.LOG_T: np.log(T)}
        points = solve_specified(feed[states], start, specifications, _MAX_NEWTON_ITERATIONS)
        return points.unknowns, points.properties[SEPARATION]

    return cold_start(solve_at, _START_REDUCED_TEMPERATURES, len(feed.z) + 4, len(q))


def _solve_by_continuation(
    feed: Feed,
    start: tuple[Floats, Floats],
    fixed: dict[int, Floats],
    specified: Property,
    target: Floats,
) -> tuple[LinePoints, Statuses]:
    """Keep one property fixed, and return the points at which another meets its target."""
    ends = _follow(feed, start, fixed, specified, target)
    is_close = np.isin(ends.outcome, (Outcome.ARRIVED, Outcome.NEAR_CRITICAL))
    status = np.full(len(target), Status.NO_CONVERGENCE, dtype=np.int8)
    status[is_close | (ends.outcome == Outcome.PAST_MAXIMUM)] = Status.SUPERCRITICAL
    status[ends.extrapolate(is_close, specified, target)] = Status.OK
    return ends.points, status


def _follow(
    feed: Feed,
    start: tuple[Floats, Floats],
    fixed: dict[int, Floats],
    specified: Property,
    target: Floats,
) -> LineEnds:
    """Follow each line from `start`, which holds the unknowns and the separation of a point."""
    unknowns, separation = start
    specifications = fixed | {SEPARATION: separation}
    points = solve_specified(feed, unknowns, specifications, _MAX_NEWTON_ITERATIONS)
    points.slopes[:, points.slopes[specified] >= 0] = np.nan  # such a line leads the wrong way
    return follow_line(feed, points, fixed, specified, target)


def _solve_for_quality(
    feed: Feed, log_T: Floats, log_p: Floats, bubble_excess: Floats, dew_excess: Floats
) -> LinePoints:
    """Return the points at ln T and ln p, by false position in the quality (the Illinois method).

    The two excesses are ln p at the bubble point and at the dew point, less the target. Each step
    is a regular problem however narrow the glide is, which a flash at given T and p is not.
    """
    solution = LinePoints.unsolved(len(feed.z) + 4, len(Property), len(log_T))
    active, start = np.arange(len(log_T)), None
    old_q, last_q = np.zeros(len(active)), np.ones(len(active))
    old_error, last_error = bubble_excess, dew_excess
    tolerance = 1e-11 + 1e-9 * (bubble_excess - dew_excess)
    for _ in range(_MAX_FALSE_POSITION_STEPS):
        q = (old_q * last_error - last_q * old_error) / (last_error - old_error)
        trial, _ = _solve_at_quality(feed[active], q, Property.LOG_T, log_T[active], start)
        error = trial.properties[Property.LOG_P] - log_p[active]
        has_stalled = (np.abs(error) < 1e-7) & (np.abs(q - last_q) < 1e-9)
        converged = (np.abs(error) < tolerance[active]) | has_stalled
        solution.assign(active[converged], trial.select(converged))
        changed_sign, continues = error * last_error < 0, ~converged & np.isfinite(error)
        if not continues.any():
            break
        bracket = np.where(changed_sign, [last_q, last_error], [old_q, old_error / 2])
        old_q, old_error = bracket[:, continues]
        active, last_q, last_error = active[continues], q[continues], error[continues]
        start = trial.unknowns[:, continues]
    return solution
