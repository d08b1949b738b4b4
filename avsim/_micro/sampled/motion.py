"""From commands to motion: delay ─► limits ─► lag ─► an exact move."""

import math

from avsim._arrays import Floats
from avsim._jit import inline, kernel, routine
from avsim._laws.actuator import limited
from avsim._micro.sampled.records import AT_REST, Chain, Instant, Records, Shown
from avsim._micro.tally import (
    COMMANDS,
    GUARDED_COMMANDS,
    JERK_SQUARES,
    LATERAL_PEAK,
    SQUARES,
    tally_motion,
)

State = tuple[float, float, float, float]  # x, y, u, w


@inline
def moved(state: State, ax: float, ay: float, span: float) -> State:
    """The state after `span` seconds of constant acceleration."""
    x, y, u, w = state
    next_u, next_w = u + ax * span, w + ay * span
    if next_u < AT_REST:
        next_u = next_w = 0.0
    return x + span * (u + 0.5 * span * ax), y + span * (w + 0.5 * span * ay), next_u, next_w


@inline
def drivable(
    chain: Chain, u: float, w: float, along: float, across: float, span: float
) -> tuple[float, float]:
    """The nearest accelerations with which a vehicle neither reverses nor crabs within `span`."""
    next_u = u + along * span
    if next_u < AT_REST:
        along, next_u = -u / span, 0.0
    across = limited(across, chain.max_lateral_acceleration, chain.max_lateral_acceleration)
    next_w, bound = w + across * span, chain.max_slope * next_u
    if abs(next_w) > bound:
        across = (math.copysign(bound, next_w) - w) / span
    return along + 0.0, across + 0.0  # Not -0.


@inline
def actuated(chain: Chain, along: float, actuator: float, span: float) -> tuple[float, float]:
    """A command after limits and lag, and the lag's state at the end of the hold.

    The acceleration is the mean of the lag's response, so the speed at the hold's end is exact.
    """
    target = limited(along, chain.max_acceleration, chain.max_deceleration)
    if chain.lag == 0.0:
        return target, target
    settled = -math.expm1(-span / chain.lag)
    behind = actuator - target
    return target + behind * settled * chain.lag / span, actuator - behind * settled


@inline
def order_for(
    chain: Chain, orders: Records, row: int, first: int, hold: int, latest: int
) -> tuple[float, float, bool]:
    """The command of a hold. Until a new vehicle's commands arrive, its first one acts.

    Under the guard it coasts instead, as the others' commands count on that.
    """
    sample = hold - chain.waits
    if sample < first:
        if chain.is_guarded or first > latest:
            return 0.0, 0.0, False
        sample = first
    order = orders[sample % orders.shape[0], row]
    return order.along, order.across, order.is_guarded


@inline
def scripted_gain(script: Floats, row: int, time: float, span: float) -> float:
    """The speed that a vehicle's script adds in `span` seconds from `time`."""
    mean, swing, frequency, start = script[0, row], script[1, row], script[2, row], script[3, row]
    if swing == 0.0:
        return mean * span
    before, after = frequency * (time - start), frequency * (time + span - start)
    return mean * span + swing * (math.sin(after) - math.sin(before)) / frequency


@routine
def foreseen(
    chain: Chain, motion: Records, orders: Records, row: int, now: Instant, holds: int
) -> State:
    """A vehicle's state once the present hold, and so many more that are decided, have ended."""
    car = motion[row]
    state, actuator, hold = (car.x, car.y, car.u, car.w), car.actuator, now.hold
    if not (now.is_start and now.span == chain.period):
        ax, ay = (0.0, 0.0) if now.is_start else (car.ax, car.ay)
        state, actuator, hold = moved(state, ax, ay, now.span), car.next_actuator, hold + 1
    for coming in range(hold, hold + holds):
        along, across, _ = order_for(chain, orders, row, car.first_sample, coming, now.sample)
        along, actuator = actuated(chain, along, actuator, chain.period)
        ax, ay = drivable(chain, state[2], state[3], along, across, chain.period)
        state = moved(state, ax, ay, chain.period)
    return state


@kernel
def plan(
    chain: Chain,
    motion: Records,
    orders: Records,
    script: Floats,
    now: Instant,
    start: int,
    stop: int,
) -> None:
    """Set the accelerations from the anchor on. Within a hold, only those that must change do."""
    for row in range(start, stop):
        car = motion[row]
        is_dictated = not chain.is_guarded and not math.isnan(car.dictated)
        if not (now.is_start or is_dictated or math.isnan(car.command)):
            continue
        car.command, across, _ = order_for(
            chain, orders, row, car.first_sample, now.hold, now.sample
        )
        along, car.next_actuator = actuated(chain, car.command, car.actuator, now.span)
        if is_dictated:
            wanted = car.dictated + scripted_gain(script, row, now.time, now.span)
            along = (wanted - car.u) / now.span
        car.ax, car.ay = drivable(chain, car.u, car.w, along, across, now.span)


@kernel
def move(
    chain: Chain,
    motion: Records,
    orders: Records,
    script: Floats,
    tally: Floats,
    now: Instant,
    until: float,
    is_anchor: bool,
    start: int,
    stop: int,
) -> None:
    """Tally the motion up to `until` seconds after the anchor, and move the anchor if asked."""
    span = until - now.elapsed
    for row in range(start, stop):
        car = motion[row]
        x, y, u, w = moved((car.x, car.y, car.u, car.w), car.ax, car.ay, until)
        if span > 0.0:
            jerk = 0.0
            if now.elapsed == 0.0 and math.isnan(car.last_ax):
                tally_motion(tally, row, math.hypot(car.u, car.w), 0.0, 0.0)
            elif now.elapsed == 0.0:  # The jerk of a jump is the jump over the period.
                jerk = (car.ax - car.last_ax) / chain.period
            tally_motion(tally, row, math.sqrt(u * u + w * w), car.ax, jerk)
            tally[SQUARES, row] += span * car.ax * car.ax
            tally[JERK_SQUARES, row] += chain.period * jerk * jerk
            tally[LATERAL_PEAK, row] = max(tally[LATERAL_PEAK, row], abs(car.ay))
            if now.is_start and chain.is_guarded and now.hold - chain.waits >= car.first_sample:
                tally[COMMANDS, row] += 1.0
                order = orders[(now.hold - chain.waits) % orders.shape[0], row]
                tally[GUARDED_COMMANDS, row] += order.is_guarded
        if is_anchor:
            car.x, car.y, car.u, car.w, car.last_ax, car.last_ay = x, y, u, w, car.ax, car.ay
            if until == now.span:
                car.actuator = car.next_actuator
            if not math.isnan(car.dictated):
                car.dictated += scripted_gain(script, row, now.time - now.elapsed, until)


@kernel
def show(
    chain: Chain,
    motion: Records,
    orders: Records,
    fleet: Shown,
    now: Instant,
    start: int,
    stop: int,
) -> None:
    """Write the present state to the fleet."""
    for row in range(start, stop):
        car = motion[row]
        x, y, u, w = moved((car.x, car.y, car.u, car.w), car.ax, car.ay, now.elapsed)
        fleet.x[row], fleet.y[row], fleet.speed[row] = x, y, math.sqrt(u * u + w * w)
        fleet.heading[row] = math.atan(w / u) if u > 0.0 else 0.0
        fleet.acceleration[row], fleet.command[row] = car.ax, car.command
        order = order_for(chain, orders, row, car.first_sample, now.hold, now.sample)
        fleet.guarded[row] = order[2]
