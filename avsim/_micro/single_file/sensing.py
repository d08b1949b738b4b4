"""What a vehicle sees of the trial state, and the command that it draws from that."""

import math
from typing import Any

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._micro.single_file import records
from avsim._micro.single_file.command import command
from avsim._micro.single_file.records import Design, System


@inline
def rounding(time: float) -> float:
    """The distance within which two times near this one are the same."""
    return 2e-14 * max(1.0, abs(time))


@routine
def look(cars: Any, i: int, ring: float, time: float, seen: Floats) -> None:
    """Fill `seen` with the exact measurements of vehicle i."""
    last = cars.size - 1
    car, ahead, behind = cars[i], cars[i - 1 if i > 0 else last], cars[i + 1 if i < last else 0]
    v, around = car.trial_speed, ring if ring > 0.0 else math.inf
    seen[records.TIME], seen[records.X], seen[records.SPEED] = time, car.trial_x, v
    seen[records.AHEAD] = ahead.trial_x - car.trial_x + (around if i == 0 else 0.0)
    seen[records.BEHIND] = car.trial_x - behind.trial_x + (around if i == last else 0.0)
    seen[records.AHEAD_SPEED] = ahead.trial_speed - v if i > 0 or ring > 0.0 else 0.0
    seen[records.BEHIND_SPEED] = behind.trial_speed - v if i < last or ring > 0.0 else 0.0
    seen[records.SET_SPEED], seen[records.LENGTH] = car.set_speed, car.length
    seen[records.AHEAD_LENGTH], seen[records.BEHIND_LENGTH] = ahead.length, behind.length


@inline
def decide(design: Design, system: System, i: int, time: float) -> float:
    """The command that vehicle i issues in the trial state."""
    car = system.cars[i]
    if car.is_held:
        return car.held
    look(system.cars, i, design.settings.ring, time, system.seen[0])
    return respond(design, system, i)


@inline
def respond(design: Design, system: System, i: int) -> float:
    """Vehicle i's command for what was last seen. A failure is NaN, and its input is kept."""
    car = system.cars[i]
    if not math.isnan(car.commanded):
        return car.commanded
    value = command(design, car, system.seen[0])
    if abs(value) < math.inf:
        return value
    system.clock.row = i
    for entry in range(records.SEEN):
        system.seen[1, entry] = system.seen[0, entry]
    return math.nan
