"""Commands on their way from a sampled or delayed controller to its vehicle.

A command that is issued at t arrives at t + delay. Keeping commands, not past states, means that
neighbours may come and go meanwhile. A sample is one entry of the queue; without sampling, each
step of the integrator adds an entry with a cubic in time.
"""

import math

from avsim._jit import inline, routine
from avsim._micro.single_file.records import IS_JUMP, SPAN, START, Design, System
from avsim._micro.single_file.sensing import decide, rounding
from avsim._numerics.hermite import cubic

_ENTRIES_IN_STEP = 3  # A longer step might pass over a pulse that took short steps to record.
_LEAST_JUMP = 1e-3  # m/s²


@inline
def stamp(system: System, entry: int, column: int) -> float:
    """One of the facts that `System.stamps` holds of an entry."""
    return system.stamps[entry % system.stamps.shape[0], column]


@inline
def add_entry(system: System, start: float, span: float, is_jump: float) -> int:
    """Begin an entry, and give its slot."""
    system.clock.newest += 1
    slot = system.clock.newest % system.stamps.shape[0]
    system.stamps[slot, START], system.stamps[slot, SPAN] = start, span
    system.stamps[slot, IS_JUMP] = is_jump
    return slot


@routine
def locate(system: System, time: float, delay: float) -> tuple[int, float]:
    """The slot whose commands arrive at a time in the present step, and the share of it gone by."""
    entry, issued = system.clock.oldest, time - delay
    while entry < system.clock.newest and stamp(system, entry + 1, START) < issued - rounding(time):
        entry += 1
    share = (issued - stamp(system, entry, START)) / stamp(system, entry, SPAN)
    return entry % system.stamps.shape[0], share


@inline
def arriving(system: System, slot: int, share: float, i: int) -> tuple[float, float]:
    """The command that reaches vehicle i, and its rate of change."""
    c = system.queue
    if c.shape[2] == 1:
        return c[slot, i, 0], 0.0
    c1, c2, c3 = c[slot, i, 1], c[slot, i, 2], c[slot, i, 3]
    rate = (c1 + share * (2.0 * c2 + 3.0 * share * c3)) / system.stamps[slot, SPAN]
    return c[slot, i, 0] + share * (c1 + share * (c2 + share * c3)), rate


@routine
def horizon(design: Design, system: System) -> float:
    """The time past which the next step must not go."""
    p, clock = design.settings, system.clock
    limit = clock.sample * p.period if p.period > 0.0 else math.inf
    if p.is_traced:
        limit = min(limit, clock.time + p.delay)
    for entry in range(clock.oldest + 1, clock.newest + 1):
        if stamp(system, entry, IS_JUMP) > 0.0 or entry > clock.oldest + _ENTRIES_IN_STEP:
            return min(limit, stamp(system, entry, START) + p.delay)
    return limit


@routine
def issue(design: Design, system: System) -> bool:
    """Queue the commands of this instant, and drop those that are used up. False on a failure.

    A vehicle that has just appeared acts on its first command until later ones arrive.
    """
    p, clock, queue = design.settings, system.clock, system.queue
    time, is_entry = clock.time, clock.is_sample and not p.is_traced
    for i in range(system.cars.size if p.delay > 0.0 else 0):
        car = system.cars[i]
        if car.is_queued:
            value = car.issued[0] = decide(design, system, i, time)
            if math.isnan(value):
                return False
            if car.is_new or is_entry:
                for entry in range(clock.oldest if car.is_new else clock.newest, clock.newest + 1):
                    for power in range(queue.shape[2]):
                        queue[entry % queue.shape[0], i, power] = 0.0 if power else value
    issued = time - p.delay + rounding(time)
    while clock.oldest < clock.newest and stamp(system, clock.oldest + 1, START) <= issued:
        clock.oldest += 1
    return True


@routine
def trace(design: Design, system: System, h: float) -> float:
    """Follow the delayed controllers through the step just tried. Returns the error, in m/s.

    The step's end is the trial state, before and after.
    """
    cars = system.cars
    for car in cars:  # The first stage is no longer needed.
        car.stages[0, 0], car.stages[0, 1] = car.trial_x, car.trial_speed
    for node in range(1, 4):
        theta = node / 3.0
        for car in cars:
            x, v = car.stages[0, 0], car.stages[0, 1]
            if node < 3:
                x = cubic(car.x, h * car.speed, x, h * v, theta)
                v = cubic(car.speed, h * car.acceleration, v, h * car.trial_acceleration, theta)
            car.trial_x, car.trial_speed = x, v
        for i in range(cars.size):
            if cars[i].is_queued:
                cars[i].issued[node] = decide(design, system, i, system.clock.time + theta * h)
    worst = 0.0
    for car in cars:
        u = car.issued
        # About the mean distance between the cubic and a parabola, relative for a large command.
        error = 0.05 * abs(u[3] - 3.0 * (u[2] - u[1]) - u[0]) * h / (1.0 + 0.1 * h * abs(u[0]))
        if math.isnan(error):
            return math.inf
        worst = max(worst, error)
    return worst


@routine
def keep_trace(system: System, h: float, allowed: float) -> bool:
    """Add the traced commands of an accepted step to the queue. Says whether one jumped in it.

    A cubic through a jump would be a false jerk, so such a command is kept as its mean.
    """
    slot = add_entry(system, system.clock.time, h, float(system.clock.is_changed))
    has_jump = False
    for i in range(system.cars.size):
        u, c = system.cars[i].issued, system.queue[slot, i]
        first, second = u[1] - u[0], u[2] - 2.0 * u[1] + u[0]
        third = u[3] - 3.0 * (u[2] - u[1]) - u[0]
        c[0], c[1] = u[0], 3.0 * first - 1.5 * second + third
        c[2], c[3] = 4.5 * (second - third), 4.5 * third
        thirds = abs(first), abs(u[2] - u[1]), abs(u[3] - u[2])
        if is_jump(max(thirds), 10.0 * (sum(thirds) - max(thirds)), h, allowed):
            c[0], c[1], c[2], c[3] = (u[0] + 3.0 * (u[1] + u[2]) + u[3]) / 8.0, 0.0, 0.0, 0.0
            system.stamps[slot, IS_JUMP], has_jump = 1.0, True
    return has_jump


@inline
def is_jump(change: float, smooth: float, h: float, allowed: float) -> bool:
    """Whether a `change` of acceleration, where slopes explain the `smooth` one, is a jump.

    A step across one is so short that the jump changes the speed by about the error `allowed`.
    """
    return abs(change) > max(10.0 * abs(smooth), _LEAST_JUMP) and h * abs(change) < 100.0 * allowed
