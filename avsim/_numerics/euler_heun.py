"""The paper's integrator, (4.1)-(4.4): Heun steps, sized by their distance from Euler's."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from avsim._jit import inline, routine

CLOCK = np.dtype((np.record, [("time", "f8"), ("step", "f8"), ("steps", "i8")]))
ARRIVED, PAUSED, STALLED, STOPPED = range(4)
_GREATEST_GROWTH = 2.0  # p in (4.1).


@inline
def squared_error(start: float, euler: float, heun: float, tolerance: float) -> float:
    """One term of (4.2) for a dimensionless unknown, with Atol = Rtol = `tolerance`."""
    return ((euler - heun) / (tolerance * (1.0 + max(abs(start), abs(heun))))) ** 2


def stepper(attempt: Callable[..., float], accept: Callable[..., bool]) -> Callable[..., int]:
    """The loop `(system, clock, stop, tries)` for one kind of system, to be called in a kernel.

    `attempt(system, time, h)` tries a step and gives the root of the mean `squared_error`, or
    infinity if it left the state space. `accept(system, h)` keeps it, and says whether to go on.
    """

    @routine
    def march(system: Any, clock: Any, stop: float, tries: int) -> int:
        for _ in range(tries):
            left = stop - clock.time
            if left <= 1e-14 * stop:
                return ARRIVED
            if clock.step < 1e-15 * clock.time + 1e-30:
                return STALLED
            h = min(clock.step, left)
            error = attempt(system, clock.time, h)
            if not error < math.inf:
                clock.step = h / 2
            elif error > 1.0 or h == clock.step:  # A step that was cut short says little.
                clock.step = h * min(_GREATEST_GROWTH, 0.9 / math.sqrt(max(error, 1e-30)))
            if error <= 1.0:
                clock.time, clock.steps = stop if h == left else clock.time + h, clock.steps + 1
                if not accept(system, h):
                    return STOPPED
        return PAUSED

    return march
