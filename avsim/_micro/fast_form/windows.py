"""Short steps for the few vehicles that need them: multirate time stepping.

A sharp front jolts one vehicle after another, while all others move smoothly. So the group takes
a long step, and each window of neighbours whose error is too large takes it again in short ones.
A window's first and last vehicle keep the long step's speeds, and so join it to the rest.

Windows are solved on copies, so that the long step can still be rejected. Nothing of them is kept
from one long step to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import inline, routine, spliced
from avsim._micro.fast_form import bdf, errors, newton
from avsim._micro.fast_form.bdf import AGES, CLOCK, CORRECTION, MOVE, STEP, Memory, Step, System
from avsim._micro.fast_form.newton import SPEED
from avsim._micro.general_form import Platoon, tally_gaps
from avsim._micro.tally import tally_motion
from avsim._numerics.hermite import cubic

TOLERANCE_SHARE = 0.25  # Short steps are cheap, and decide the greatest error of a run.
_MOST_STEPS = 1000  # Of one window, before the long step is given up.


class Windows(NamedTuple):
    """Room for copies of the vehicles in windows. Each window is a group of `copies`."""

    copies: System  # Its positions count from the long step's start.
    rows: Ints  # Of each copy, in the fleet.


def make_room(system: System) -> Windows:
    """Uninitialised arrays, which take up memory only as far as windows use them."""
    n = system.work.shape[1]
    cars = Platoon(*(np.empty((*array.shape[:-1], n)) for array in system.cars))
    gap, damping, phi = np.empty((3, n))
    bounds, rows = np.empty((2, n), dtype=np.int64)
    past, controls = np.empty((bdf.MAX_ORDER + 1, n)), np.empty((1, bdf.CONTROLS))
    memory = Memory(gap, damping, phi, past, bounds, controls)
    position, speed = (TOLERANCE_SHARE * tolerance for tolerance in system.tolerances)
    copies = System(system.gains, cars, memory, np.empty_like(system.work), (position, speed))
    return Windows(copies, rows)


@spliced
def retake(
    system: System, control: Floats, long: Step, error: float, windows: Windows
) -> tuple[int, int]:
    """Take a step with this largest `error` again in windows.

    Gives their number, or 0 if one of them fails, and the vehicle-steps that were spent.
    """
    copies, effort = windows.copies, 0
    bounds, own = copies.memory.bounds, copies.memory.controls[0]
    count = _find(system, long, windows.rows, bounds)
    for window in range(count):
        first, end = bounds[window], bounds[window + 1]
        _copy(system, windows, first, end)
        bdf.start(copies, own, first, end)
        # Rather too long than too short: a tiny step would show the last seams as a large jerk.
        own[CLOCK], own[STEP] = control[CLOCK], 0.5 * long.h * (TOLERANCE_SHARE / error) ** 0.25
        steps = 0
        while own[CLOCK] < long.time and steps < _MOST_STEPS and bdf.can_step(own):
            short = bdf.predict(copies, own, long.time, first, end, True)
            _drive_ends(system, control, long, windows, short)
            share = bdf.correct(copies, own, short)[1]
            if share <= 1.0:
                bdf.accept(copies, own, short)
                bdf.go_on(copies, own, short, share)
            else:
                bdf.reject(own, short, share)
            steps += 1
        effort += steps * (end - first)
        if own[CLOCK] < long.time:
            return 0, effort
    return count * _close_seams(system, long, windows, count), effort


@routine
def merge(system: System, long: Step, windows: Windows, count: int) -> None:
    """Replace the accepted long step by the short ones, between the ends of each window."""
    cars, memory, work = system.cars, system.memory, system.work
    copies, own = windows.copies.cars, windows.copies.memory
    for window in range(count):
        first, end = own.bounds[window], own.bounds[window + 1]
        for k in range(first + 1, end):
            row = windows.rows[k]
            memory.gap[row], memory.damping[row] = own.gap[k], own.damping[k]
            if k < end - 1:
                lead = _lead(work, row - long.first, copies.x[k])
                cars.x[row] += lead
                work[CORRECTION, row - long.first] += lead
                cars.speed[row], cars.acceleration[row] = copies.speed[k], copies.acceleration[k]
                for j in range(cars.tally.shape[0]):
                    cars.tally[j, row] = copies.tally[j, k]
                tally_motion(cars.tally, row, copies.speed[k], copies.acceleration[k], 0.0)
    tally_gaps(cars, memory.gap, long.first, long.end)


@routine
def _find(system: System, long: Step, rows: Ints, bounds: Ints) -> int:
    """List each run of inaccurate blocks, with one more block on each side. Counts the windows.

    The group is taken as a ring. On an open road, the gap that closes it is infinite.
    """
    n = long.end - long.first
    blocks = system.work[errors.BLOCKS, : n // errors.BLOCK]
    origin, count, listed, bounds[0] = 0, 0, 0, 0
    while _is_in_window(blocks, origin):
        origin += 1
    for block in range(origin + 1, origin + blocks.size + 1):
        if _is_in_window(blocks, block):
            for i in range(errors.block_start(block, n), errors.block_start(block + 1, n)):
                rows[listed] = long.first + (i if i < n else i - n)
                listed += 1
        elif listed > bounds[count]:
            count += 1
            bounds[count] = listed
    return count


@routine
def _copy(system: System, windows: Windows, first: int, end: int) -> None:
    """Fill one window from the fleet, as a platoon on an open road."""
    cars, memory = system.cars, system.memory
    copies, own = windows.copies.cars, windows.copies.memory
    for k in range(first, end):
        row = windows.rows[k]
        copies.x[k], copies.speed[k] = 0.0, cars.speed[row]
        copies.acceleration[k], own.phi[k] = cars.acceleration[row], memory.phi[row]
        copies.set_speed[k], copies.length[k] = cars.set_speed[row], cars.length[row]
        own.gap[k], own.damping[k] = memory.gap[row], memory.damping[row]
        for j in range(cars.tally.shape[0]):
            copies.tally[j, k] = cars.tally[j, row]
    own.gap[first], own.damping[first] = math.inf, 0.0


@inline
def _is_in_window(blocks: Floats, block: int) -> bool:
    at = block % blocks.size
    return max(blocks[at - 1], blocks[at], blocks[at + 1 - blocks.size]) > errors.SMOOTH_SHARE


@routine
def _drive_ends(system: System, control: Floats, long: Step, windows: Windows, short: Step) -> None:
    """Give a window's first and last vehicle the speed that the long step found for them.

    It is the quartic with the right speeds and accelerations at both ends, and the right mean.
    Their positions are integrated like all others, since a neighbour would feel any difference.
    """
    cars, work, h = system.cars, system.work, long.h
    theta, bend = 1.0 - (long.time - short.time) / h, bdf.bend(control[AGES:], h, long.order)
    for k in (short.first, short.end - 1):
        row = windows.rows[k]
        i = row - long.first
        v0, v1, correction = cars.speed[row], work[SPEED, i + 1], work[CORRECTION, i]
        d0, d1 = h * cars.acceleration[row], h * (work[bdf.CURVATURE, i] + bend * correction)
        missing = (work[MOVE, i] + correction) / h - 0.5 * (v0 + v1) - (d0 - d1) / 12.0
        speed = cubic(v0, d0, v1, d1, theta) + 30.0 * missing * (theta * (1.0 - theta)) ** 2
        windows.copies.work[SPEED, k - short.first + 1] = speed


@routine
def _close_seams(system: System, long: Step, windows: Windows, count: int) -> bool:
    """Let all vehicles give way to the forces that are left where short steps meet the long one.

    Or these forces would show as jolts in the next short steps. Says whether that was a small
    change, which shows that the windows were wide enough, to a state within the limits.
    """
    work, rows, n = system.work, windows.rows, long.end - long.first
    copies, own, gamma = windows.copies.cars, windows.copies.memory, long.gamma
    change = work[newton.DIAGONAL, :n]  # Of each speed.
    for i in range(n):
        change[i] = 1e-100  # With 0 it would decay to subnormal numbers, which are slow.
    for window in range(count):
        first, last = own.bounds[window], own.bounds[window + 1] - 1
        for outer, inner in ((first, first + 1), (last, last - 1)):
            i, j, gap = rows[outer] - long.first, rows[inner] - long.first, max(outer, inner)
            drift = _lead(work, i, copies.x[outer])
            own.gap[gap] += (outer - inner) * drift
            change[i] = own.damping[gap] * _lead(work, j, copies.x[inner])
            change[j] = -own.damping[gap] * drift
    newton.divide(work, change)
    v, faults = work[SPEED], 0
    for i in range(n):
        v[i + 1] += change[i]
        work[CORRECTION, i] += gamma * change[i]
    v[0], v[n + 1] = v[n], v[1]
    for i in range(n):
        faults += _is_outside(system, v[i + 1], work[newton.BASE, i] + gamma * (v[i] - v[i + 1]))
        faults += gamma * abs(change[i]) > windows.copies.tolerances[0]
    for k in range(own.bounds[count]):
        i = rows[k] - long.first
        copies.x[k] += gamma * change[i]
        copies.speed[k] += change[i]
        copies.acceleration[k] += change[i] / gamma
        own.gap[k] += gamma * (change[i - 1] - change[i])
        faults += _is_outside(system, copies.speed[k], own.gap[k])
    return faults == 0


@inline
def _is_outside(system: System, speed: float, gap: float) -> bool:
    return not ((speed > 0.0) & (speed < system.gains.max_speed) & (gap > system.gains.law.min_gap))


@inline
def _lead(work: Floats, i: int, displacement: float) -> float:
    """How far a `displacement` by short steps is ahead of that of vehicle i in the long one."""
    return displacement - work[MOVE, i] - work[CORRECTION, i]
