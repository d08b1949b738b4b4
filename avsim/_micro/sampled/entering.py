"""Joining the main road: how fast a newcomer may appear, and when a vehicle has left its ramp."""

import math

from avsim._jit import kernel, routine
from avsim._laws import guard
from avsim._laws.funnel import walls
from avsim._laws.guard import MARGIN, Body, Rules
from avsim._laws.route import Roadway, route_of
from avsim._micro.sampled.motion import foreseen, moved
from avsim._micro.sampled.records import Chain, Columns, Instant, Records

_FAR = 1000.0  # m. Nothing further from a newcomer can matter to it.
_SPEEDS = 64


@kernel
def entry_speed(
    rules: Rules,
    road: Roadway,
    chain: Chain,
    fleet: Columns,
    traffic: tuple[Records, Records],
    now: Instant,
    newcomer: Body,
    ramp: int,
) -> float:
    """The greatest speed up to the newcomer's own that keeps the guard's rules, or NaN.

    It coasts until its first command arrives, so the rules must hold at each hold up to then.
    """
    speed, step = newcomer.u, newcomer.u / _SPEEDS
    x, y, _, _, length, width = newcomer
    route = route_of(road, x, y, ramp, -1)
    wait = (chain.waits + 2) * chain.period
    while speed >= 0.0:
        body = Body(x, y, speed, 0.0, length, width)
        low, high = guard.band(rules, body)
        stop = x + wait * speed + guard.stopping_distance(speed, rules.braking, rules.period)
        left, right = walls(rules, road, route, body, low, stop)
        if right <= low and high <= left:
            break
        speed -= max(step, 1e-3)
    slowest = 0.0
    for row in range(traffic[0].size):
        dx = traffic[0][row].x - x
        lap = road.ring * math.floor(dx / road.ring + 0.5) if road.ring > 0.0 else 0.0
        if abs(dx - lap) > _FAR:
            continue
        while speed >= 0.0:
            body = Body(x + lap, y, speed, 0.0, length, width)
            if _is_safe(rules, chain, fleet, traffic, now, row, body):
                break
            if dx - lap <= 0.0:  # Going slower does not help against one that comes from behind.
                return math.nan
            speed -= max(step, 1e-3)
        slowest = max(slowest, speed) if dx - lap <= 0.0 else slowest
    if speed >= 0.0 and speed < slowest:
        body = Body(x, y, speed, 0.0, length, width)
        return speed if _suits_all(rules, road, chain, fleet, traffic, now, body) else math.nan
    return speed if speed >= 0.0 else math.nan


@routine
def _suits_all(
    rules: Rules,
    road: Roadway,
    chain: Chain,
    fleet: Columns,
    traffic: tuple[Records, Records],
    now: Instant,
    body: Body,
) -> bool:
    for row in range(traffic[0].size):
        dx = traffic[0][row].x - body.x
        lap = road.ring * math.floor(dx / road.ring + 0.5) if road.ring > 0.0 else 0.0
        there = Body(body.x + lap, body.y, body.u, 0.0, body.length, body.width)
        if -_FAR <= dx - lap <= 0.0 and not _is_safe(rules, chain, fleet, traffic, now, row, there):
            return False
    return True


@routine
def _is_safe(
    rules: Rules,
    chain: Chain,
    fleet: Columns,
    traffic: tuple[Records, Records],
    now: Instant,
    row: int,
    newcomer: Body,
) -> bool:
    """Whether the two stay beside each other, or one behind the other, at every stage."""
    motion, orders = traffic
    car, period = motion[row], chain.period
    state, wait = moved((car.x, car.y, car.u, car.w), car.ax, car.ay, now.elapsed), 0.0
    low, high = guard.band(rules, newcomer)
    apart = guard.reach(rules, newcomer.length, newcomer.width) + MARGIN
    apart += guard.reach(rules, fleet.length[row], fleet.width[row])
    own_stop = guard.stopping_distance(newcomer.u, rules.braking, period)
    is_left = is_right = follows = leads = True
    under_way = Instant(now.time, now.sample, now.hold, now.elapsed, now.span, False)
    for holds in range(-1, now.sample + chain.waits - now.hold + 1):
        if holds >= 0:
            state = foreseen(chain, motion, orders, row, under_way, holds)
            wait = now.span - now.elapsed + holds * period
        x, y, u, w = state
        bottom, top = guard.band(rules, Body(x, y, u, w, fleet.length[row], fleet.width[row]))
        is_left, is_right = is_left and low >= top + MARGIN, is_right and high <= bottom - MARGIN
        lead = x - newcomer.x - wait * newcomer.u
        stop_lead = lead + guard.stopping_distance(u, rules.braking, period) - own_stop
        follows = follows and min(lead, stop_lead - rules.time_gap * newcomer.u) >= apart
        leads = leads and min(-lead, -stop_lead - rules.time_gap * u) >= apart
    return is_left or is_right or follows or leads


@kernel
def leave_ramps(
    rules: Rules,
    road: Roadway,
    chain: Chain,
    fleet: Columns,
    traffic: tuple[Records, Records],
    now: Instant,
) -> None:
    """A vehicle has merged once its band is on the main road, and its commands keep it there."""
    motion, orders = traffic
    for row in range(motion.size):
        if fleet.ramp[row] >= 0:
            car, size = motion[row], (fleet.length[row], fleet.width[row])
            x, y, u, w = foreseen(chain, motion, orders, row, now, chain.waits)
            later = guard.band(rules, Body(x, y, u, w, size[0], size[1]))[0]
            if min(later, car.y - 0.5 * size[1]) >= -road.half_width:
                fleet.ramp[row] = -1
