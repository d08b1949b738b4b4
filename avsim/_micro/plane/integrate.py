"""Error-controlled steps for one group of vehicles. No state outside the limits is accepted."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import kernel, routine
from avsim._micro.plane import chebyshev
from avsim._micro.plane import system as at
from avsim._micro.plane.contacts import first_collision, note_contacts
from avsim._micro.plane.neighbours import greatest_approach, list_pairs, skin
from avsim._micro.plane.rates import evaluate, fastest_decay, read_road
from avsim._micro.plane.system import HEADING, LAGGED, SPEED, Group, Pairs, Setup, X, Y
from avsim._micro.plane.watch import tally_gaps, tally_vehicles

ARRIVED, COLLIDED, STUCK, NEEDS_LONGER_LIST = range(4)
SMALLEST_STEP = 1e-9  # s
_MOST_EVALUATIONS = 300_000  # In one call, which spans a second at most.
_COLLISION_RESOLUTION = 1e-5  # s
_STIFFNESS_MARGIN = 1.1  # Stiffness changes during a step.


class Outcome(NamedTuple):
    """How far a group came."""

    status: int
    time: float
    next_step: float
    steps: int
    evaluations: int
    culprit: int  # Unless it arrived: the vehicle that stopped it,
    other: int  # and the one that it hit.


class _Buffers(NamedTuple):
    rates: Floats  # At the step's start.
    trial: Floats  # The latest stage,
    trial_rates: Floats
    change: Floats  # its difference from the start,
    former_change: Floats  # and that of the stage before.
    plan: Floats


@kernel
def integrate(
    setup: Setup,
    group: Group,
    state: Floats,
    rates: Floats,
    start: float,
    stop: float,
    step: float,
) -> Outcome:
    """Move `state` towards `stop`, and leave its `rates`."""
    shape, plan = state.shape, np.empty((chebyshev.MOST_STAGES + 1, 5))
    buffers = _Buffers(
        rates, np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape), plan
    )
    read_road(setup, group, state)
    listed = np.empty(shape)  # The state for which the pairs were listed.
    places, result = 8 * shape[1] + 8, Outcome(NEEDS_LONGER_LIST, start, step, 0, 0, -1, -1)
    while result.status == NEEDS_LONGER_LIST:
        rear, front = np.empty(places, np.uint32), np.empty(places, np.uint32)
        pairs = Pairs(rear, front, np.empty((at.PAIR_VALUES, places)), 0)
        result = _march(setup, group, pairs, state, listed, buffers, stop, result)
        places *= 2
    return result


@routine
def _march(
    setup: Setup,
    group: Group,
    pairs: Pairs,
    state: Floats,
    listed: Floats,
    buffers: _Buffers,
    stop: float,
    so_far: Outcome,
) -> Outcome:
    """`integrate` from where it had come `so_far`."""
    _, t, step, steps, evaluations, culprit, other = so_far
    rates, trial, trial_rates = buffers.rates, buffers.trial, buffers.trial_rates
    status, growth, moved, closing, decay, h = ARRIVED, 4.0, math.inf, 0.0, -1.0, 0.0
    while True:
        if moved + 1.1 * closing * h > skin(setup):
            size = list_pairs(setup, group, state, pairs)
            if size >= pairs.rear.size:
                return Outcome(NEEDS_LONGER_LIST, t, step, steps, evaluations, culprit, other)
            pairs, moved = Pairs(pairs.rear, pairs.front, pairs.values, size), 0.0
            _copy(state, listed)
        if decay < 0.0:
            culprit = evaluate(setup, group, pairs, t, state, rates)
            if culprit >= 0:
                return Outcome(STUCK, t, step, steps, evaluations, culprit, other)
            decay, closing = _take_in(setup, group, pairs, 0.0, state, rates, rates)
        else:
            error, stages, culprit = _attempt(setup, group, pairs, t, h, decay, state, buffers)
            evaluations += stages
            drift = greatest_approach(setup, trial, listed, 1.0) if error <= 1.0 else 0.0
            hit = -1
            if error <= 1.0 and setup.may_touch and setup.stops_at_collision:
                hit = first_collision(setup, group, pairs, (state, trial))
            if hit >= 0 and h < _COLLISION_RESOLUTION:
                status, culprit, other = COLLIDED, int(pairs.rear[hit]), int(pairs.front[hit])
                break
            if drift > skin(setup):
                step, growth, moved = 0.7 * h, 1.0, math.inf
            elif hit >= 0 or error == math.inf:
                step, growth = 0.5 * h, 1.0
            elif error > 1.0:
                step, growth = h * max(0.1, 0.8 * error ** (-1 / 3)), 1.0
            else:
                note_contacts(setup, group, pairs, (state, trial), t, h)
                t, steps, moved = (stop if h == stop - t else t + h), steps + 1, drift
                decay, closing = _take_in(setup, group, pairs, h, trial, rates, trial_rates)
                _copy(trial, state)
                _copy(trial_rates, rates)
                # A step that was cut short to land on `stop` says little about a longer one.
                step = min(h * 0.8 * max(error, 1e-30) ** (-1 / 3), max(growth * h, step))
                growth = 4.0
        if t >= stop:
            break
        longest = min(step, 0.8 * skin(setup) / closing, chebyshev.GREATEST_STIFFNESS / decay)
        if not longest >= SMALLEST_STEP or evaluations > _MOST_EVALUATIONS:
            status = STUCK
            break
        h = (stop - t) / np.ceil((stop - t) / longest)
    if status != ARRIVED:
        evaluate(setup, group, pairs, t, state, rates)
    if setup.is_ideal:
        for i in range(state.shape[1]):
            group.work[at.COMMAND, i] = rates[SPEED, i]
    return Outcome(status, t, step, steps, evaluations, culprit, other)


@routine
def _take_in(
    setup: Setup,
    group: Group,
    pairs: Pairs,
    h: float,
    state: Floats,
    before: Floats,
    rates: Floats,
) -> tuple[float, float]:
    """Tally the state evaluated last. Return its stiffness, and how fast a pair can close."""
    tally_vehicles(group, h, state, before, rates)
    tally_gaps(setup, group, state, rates)
    decay = _STIFFNESS_MARGIN * fastest_decay(setup, group, pairs, state, rates)
    return decay, greatest_approach(setup, rates, rates, 0.0)


@routine
def _attempt(
    setup: Setup,
    group: Group,
    pairs: Pairs,
    t: float,
    h: float,
    decay: float,
    state: Floats,
    buffers: _Buffers,
) -> tuple[float, int, int]:
    """Try a step. Return its error over the tolerance, the stages used and the worst vehicle."""
    first, trial, latest, change, former, plan = buffers
    stages = chebyshev.plan_step(h * decay, plan)
    for j in range(stages):
        mu, nu = plan[j, chebyshev.MU], plan[j, chebyshev.NU]
        a, b = h * plan[j, chebyshev.LATEST], h * plan[j, chebyshev.FIRST]
        change, former = former, change
        for row in range(state.shape[0]):
            if j == 0:
                for i in range(state.shape[1]):
                    change[row, i], former[row, i] = b * first[row, i], 0.0
            else:
                for i in range(state.shape[1]):
                    pushed = a * latest[row, i] + b * first[row, i]
                    change[row, i] = mu * former[row, i] + nu * change[row, i] + pushed
            for i in range(state.shape[1]):
                trial[row, i] = state[row, i] + change[row, i]
        culprit = evaluate(setup, group, pairs, t + h * plan[j, chebyshev.FRACTION], trial, latest)
        if culprit >= 0:
            return math.inf, j + 1, culprit
    error, culprit = _greatest_error(setup, group, h, change, first, latest, former)
    return error / setup.tolerance, stages, culprit


@routine
def _greatest_error(
    setup: Setup,
    group: Group,
    h: float,
    change: Floats,
    first: Floats,
    last: Floats,
    defect: Floats,
) -> tuple[float, int]:
    """The step's distance from the trapezoidal rule, which is of order h³, at the worst vehicle."""
    for row in range(change.shape[0]):
        for i in range(change.shape[1]):
            defect[row, i] = abs(change[row, i] - 0.5 * h * (first[row, i] + last[row, i]))
    worst, culprit = 0.0, 0
    for i in range(group.first_watched, group.end_watched):
        error = max(defect[X, i], defect[Y, i], defect[SPEED, i])
        error = max(error, setup.gains.max_speed * defect[HEADING, i])
        if setup.lag > 0.0:
            error = max(error, defect[LAGGED, i])
        if error > worst:
            worst, culprit = error, i
    return worst, culprit


@routine
def _copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]
