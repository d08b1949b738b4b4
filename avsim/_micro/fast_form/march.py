"""The loop over steps, for each group of vehicles."""

import math

from avsim._arrays import Floats
from avsim._jit import kernel
from avsim._laws import bidirectional
from avsim._laws.viscosity import interaction
from avsim._micro.fast_form import bdf, windows
from avsim._micro.fast_form.bdf import CLOCK, ORDER, STEP, System
from avsim._micro.fast_form.windows import Windows
from avsim._micro.general_form import Gains, Platoon, accelerate, tally_gaps
from avsim._micro.tally import tally_motion

DONE, BUSY = -1, -2
_WORK_PER_CALL = 3_000_000  # Vehicle-steps between returns to Python, which sees Ctrl-C.
# Windows widen as the root of the long step, so a run is cheapest when they cost twice as much.
_WINDOW_EFFORT = 2.0


@kernel
def begin(gains: Gains, cars: Platoon, gap: Floats, phi: Floats) -> None:
    """Find φ and the accelerations from the positions and speeds."""
    n = gap.size
    accelerate(gains, gap, cars.speed, cars.set_speed, cars.acceleration)
    tally_gaps(cars, gap, 0, n)
    behind = interaction(gains.law, gap[0])[0]
    for i in range(n - 1, -1, -1):
        ahead, v = interaction(gains.law, gap[i])[0], cars.speed[i]
        phi[i] = bidirectional.phi(ahead - behind, v, cars.set_speed[i], gains.max_speed)
        behind = ahead
        tally_motion(cars.tally, i, v, cars.acceleration[i], 0.0)


@kernel
def advance(system: System, room: Windows, stop: float) -> tuple[int, int]:
    """Move every group to `stop`. Gives DONE, BUSY or the group that is stuck, and the steps."""
    memory, steps, effort = system.memory, 0, 0
    for group in range(memory.bounds.size - 1):
        control = memory.controls[group]
        first, end = memory.bounds[group], memory.bounds[group + 1]
        while control[CLOCK] < stop:
            if effort > _WORK_PER_CALL:
                return BUSY, steps
            if control[ORDER] == 0:
                bdf.start(system, control, first, end)
            step = bdf.predict(system, control, stop, first, end, False)
            largest, error = bdf.correct(system, control, step)
            count = window_effort = 0
            # The step was judged without its worst vehicles, and these are worth short steps.
            if error <= 1.0 and max(error, windows.TOLERANCE_SHARE) < largest:
                count, window_effort = windows.retake(system, control, step, largest, room)
                error = error if count else math.inf
            if error <= 1.0:
                bdf.accept(system, control, step)
                if count:
                    windows.merge(system, step, room, count)
                bdf.go_on(system, control, step, error)
                steps += 1
            else:
                bdf.reject(control, step, error)
            if window_effort:
                affordable = _WINDOW_EFFORT * (end - first) / window_effort
                control[STEP] = min(control[STEP], step.h * max(0.5, affordable))
            effort += end - first + window_effort + 8
            if not bdf.can_step(control):
                return group, steps
    return DONE, steps
