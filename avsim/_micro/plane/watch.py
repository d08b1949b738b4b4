"""Each vehicle's extremes, which are noted after every step."""

from avsim._arrays import Floats
from avsim._jit import routine
from avsim._micro.plane.neighbours import around
from avsim._micro.plane.system import (
    COS,
    HEADING,
    LENGTH,
    SIN,
    SPEED,
    WIDTH,
    Group,
    Setup,
    X,
    Y,
)
from avsim._micro.tally import GAP_SIGHT, LATERAL_PEAK, tally_gap, tally_motion, tally_step


@routine
def tally_vehicles(group: Group, h: float, state: Floats, before: Floats, after: Floats) -> None:
    """Note a step that ended in the state evaluated last, or that state alone if h is 0."""
    n, tally = state.shape[1], group.tally
    if h > 0.0:
        for i in range(n):
            tally_step(tally, i, h, state[SPEED, i], before[SPEED, i], after[SPEED, i])
    else:
        for i in range(n):
            tally_motion(tally, i, state[SPEED, i], after[SPEED, i], 0.0)
    for i in range(n):
        turning = state[SPEED, i] * group.work[COS, i] * after[HEADING, i]
        lateral = abs(after[SPEED, i] * group.work[SIN, i] + turning)
        tally[LATERAL_PEAK, i] = max(tally[LATERAL_PEAK, i], lateral)


@routine
def tally_gaps(setup: Setup, group: Group, state: Floats, rates: Floats) -> None:
    """Note each vehicle's gap to the next one in its path: one whose width overlaps its own."""
    traits, n = group.traits, state.shape[1]
    for i in range(n):
        for ahead in range(i + 1, i + n if group.is_periodic else n):
            j, shift = around(setup, ahead, n)
            dx = state[X, j] - state[X, i] + shift
            if dx > GAP_SIGHT:
                break
            if (
                2.0 * abs(state[Y, j] - state[Y, i]) < traits[WIDTH, i] + traits[WIDTH, j]
                and dx > 0
            ):
                gap = dx - 0.5 * (traits[LENGTH, i] + traits[LENGTH, j])
                tally_gap(group.tally, i, gap, rates[X, i] - rates[X, j])
                break
