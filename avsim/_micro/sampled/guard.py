"""The guard at work: every vehicle states its claims, and then each command is held to them.

Claims are made from the state in which the new command will find the vehicle, after the delay.
"""

import math

import numpy as np

from avsim._jit import inline, kernel, routine
from avsim._laws import guard
from avsim._laws.funnel import FORESIGHT, LEAD, excess, feasible, funnel, walls
from avsim._laws.guard import MARGIN, Body, Rules
from avsim._laws.route import Roadway, Route, is_plain, route_of
from avsim._micro.sampled.motion import drivable, foreseen
from avsim._micro.sampled.records import AT_REST, Chain, Columns, Instant, Records

_UNCHANGED = 1e-9  # m/s
_ZIP = 10.0  # m of extra foresight, in which one of two vehicles abreast can draw ahead.
_TURNING = 0.4  # Times length and slope: the room across that a vehicle needs to follow a funnel.

CLAIM = np.dtype(
    [
        (name, "f8")
        for name in (
            *("x", "y", "u", "w", "reach", "stop", "low", "high"),
            "least_x",  # The next x under the fallback.
            "most_x",  # The next x, and the next stop with its time gap, at full acceleration.
            "most_stop",
            "need_low",  # The band together with the room that a funnel ahead will force it into.
            "need_high",
        )
    ]
)
# Extremes over a place in the line and all behind it, or all ahead of it. They end the search.
HORIZON = np.dtype([(name, "f8") for name in ("nose", "stop_nose", "tail", "stop_tail")])


@inline
def _body(claims: Records, places: Records, i: int) -> Body:
    claim = claims[i]
    return Body(claim.x, claim.y, claim.u, claim.w, places[i].length, places[i].width)


@routine
def _route(rules: Rules, road: Roadway, fleet: Columns, row: int, body: Body) -> Route:
    route = route_of(road, body.x, body.y, fleet.ramp[row], fleet.exit[row])
    return feasible(rules, road, route, body)


@inline
def _foresight(body: Body, speed: float) -> float:
    return LEAD * body.length + FORESIGHT * speed


@kernel
def state_claims(
    rules: Rules,
    road: Roadway,
    chain: Chain,
    fleet: Columns,
    traffic: tuple[Records, Records, Records],
    claims: Records,
    now: Instant,
    start: int,
    stop: int,
) -> None:
    """Fill in the claims of these places in the line."""
    (motion, orders, places), period = traffic, rules.period
    for i in range(start, stop):
        place, claim = places[i], claims[i]
        car = motion[place.row]
        x, claim.y, claim.u, claim.w = foreseen(chain, motion, orders, place.row, now, chain.waits)
        so_far = now.elapsed * (car.u + 0.5 * now.elapsed * place.ax)
        claim.x = place.x + (x - car.x - so_far)
        body = _body(claims, places, i)
        claim.reach = guard.reach(rules, body.length, body.width)
        claim.stop = body.x + guard.stopping_distance(body.u, rules.braking, period)
        claim.low, claim.high = claim.need_low, claim.need_high = guard.band(rules, body)
        slowest, fastest = (
            guard.fallback(rules, body.u, 0.0)[0],
            body.u + rules.acceleration * period,
        )
        claim.least_x = body.x + 0.5 * period * (body.u + slowest)
        claim.most_x = body.x + 0.5 * period * (body.u + fastest)
        claim.most_stop = guard.next_stop(rules, body.x, body.u, fastest) + rules.time_gap * fastest
        if not is_plain(road):
            route, ahead = _route(rules, road, fleet, place.row, body), _foresight(body, body.u)
            left, right = funnel(rules, road, route, body.length, claim.stop, ahead + _ZIP)
            here = walls(rules, road, route, body, claim.low, body.x)
            room = body.width + MARGIN + _TURNING * rules.slope * body.length
            if left < min(here[0], claim.high):
                claim.need_low = min(claim.low, max(left, here[1] + body.width) - room)
            if right > max(here[1], claim.low):
                claim.need_high = max(claim.high, right + room)


@kernel
def find_horizons(claims: Records, horizons: Records) -> None:
    """Fill in the horizons."""
    nose = stop = -math.inf
    for i in range(claims.size):
        nose = horizons[i].nose = max(nose, claims[i].most_x + claims[i].reach)
        stop = horizons[i].stop_nose = max(stop, claims[i].most_stop + claims[i].reach)
    tail = stop = math.inf
    for i in range(claims.size - 1, -1, -1):
        tail = horizons[i].tail = min(tail, claims[i].x - claims[i].reach)
        stop = horizons[i].stop_tail = min(stop, claims[i].stop - claims[i].reach)


@kernel
def hold_commands(
    rules: Rules,
    road: Roadway,
    chain: Chain,
    fleet: Columns,
    line: tuple[Records, Records, Records],
    issued: Records,
    start: int,
    stop: int,
) -> tuple[int, int]:
    """Make these vehicles' commands safe. Gives the rows of a breach of the rules, or -1."""
    (places, claims, horizons), period, breach = line, rules.period, (-1, -1)
    for i in range(start, stop):
        row, claim, body = places[i].row, claims[i], _body(claims, places, i)
        order = issued[row]
        along = min(max(order.along, -rules.braking), rules.acceleration)
        ax, ay = drivable(chain, body.u, body.w, along, order.across, period)
        wanted_u, wanted_w = body.u + ax * period, body.w + ay * period

        place, halt, low, high, culprit = _room(rules, road, fleet, places, claims, horizons, i)
        if culprit >= 0:
            breach = (row, culprit)
        next_u = wanted_u
        if halt < math.inf:
            slowest = guard.fallback(rules, body.u, body.w)[0]
            next_u = max(slowest, min(next_u, guard.fastest(rules, body, place, halt)))
        if is_plain(road):
            edges = (road.half_width, -road.half_width)
            next_w = _sideways(rules, body, next_u, wanted_w, (low, high), edges)
        else:
            route = _route(rules, road, fleet, row, body)
            next_u, next_w = _on_route(rules, road, route, body, next_u, wanted_w, (low, high))
            edges = walls(rules, road, route, body, claim.low, claim.stop)
        if claim.high > edges[0] + AT_REST or claim.low < edges[1] - AT_REST:
            breach = (row, -1)
        order.is_guarded = max(abs(next_u - wanted_u), abs(next_w - wanted_w)) > _UNCHANGED
        if order.is_guarded:
            order.along, order.across = (next_u - body.u) / period, (next_w - body.w) / period
    return breach


@routine
def _room(
    rules: Rules,
    road: Roadway,
    fleet: Columns,
    places: Records,
    claims: Records,
    horizons: Records,
    i: int,
) -> tuple[float, float, float, float, int]:
    """What the others leave a vehicle: limits on its next x, its next stop and its next band."""
    me, row, culprit = claims[i], places[i].row, -1
    place, halt, low, high = math.inf, math.inf, -math.inf, math.inf
    first, last, extent = i, i + 1, me.reach + MARGIN
    while first > 0 and (
        horizons[first - 1].nose > me.x - extent or horizons[first - 1].stop_nose > me.stop - extent
    ):
        first -= 1
    while last < claims.size and (
        horizons[last].tail < me.most_x + extent or horizons[last].stop_tail < me.most_stop + extent
    ):
        last += 1
    for j in range(first, last):
        other = claims[j]
        is_rear = (me.x < other.x) | ((me.x == other.x) & (row < places[j].row))
        rear, front = claims[i if is_rear else j], claims[j if is_rear else i]
        apart = me.reach + other.reach + MARGIN
        is_behind = rear.x + apart - 0.5 * MARGIN <= front.x
        is_clear = (rear.most_x + apart <= front.least_x) & (rear.most_stop + apart <= front.stop)
        if (is_behind & is_clear) | (places[j].row == row):
            continue
        can_follow = is_behind & (rear.stop + apart - 0.5 * MARGIN <= front.stop)
        is_beside = (me.high < other.low) | (other.high < me.low)
        will_meet = (me.need_high >= other.need_low) & (other.need_high >= me.need_low)
        if not is_beside or (will_meet and can_follow):
            culprit = culprit if can_follow else places[j].row
            if is_rear:
                place, halt = min(place, other.least_x - apart), min(halt, other.stop - apart)
            continue
        has_priority = (other.stop > me.stop) | ((other.stop == me.stop) & is_rear)
        if me.high < other.low:
            high = min(high, 0.5 * (me.high + other.low - MARGIN))
            high = min(high, other.need_low - MARGIN) if has_priority else high
        else:
            low = max(low, 0.5 * (me.low + other.high + MARGIN))
            low = max(low, other.need_high + MARGIN) if has_priority else low
        if will_meet and has_priority and _can_draw_ahead(rules, road, fleet, places, claims, j, i):
            halt = min(halt, other.stop - apart)
    return place, halt, low, high, culprit


@routine
def _can_draw_ahead(
    rules: Rules, road: Roadway, fleet: Columns, places: Records, claims: Records, j: int, i: int
) -> bool:
    """Whether j's funnel lets it pass i, if i waits. If not, waiting would block them both."""
    me, other, body = claims[i], claims[j], _body(claims, places, j)
    past = me.stop + me.reach + other.reach + MARGIN
    if past <= other.stop:
        return True
    route = _route(rules, road, fleet, places[j].row, body)
    edges = funnel(rules, road, route, body.length, past, 0.0)
    from_left, from_right = excess(rules, body.y, body.w, body.width, edges)
    push = from_left if me.high < other.low else from_right
    gap = max(other.low - me.high, me.low - other.high)
    return push <= max(MARGIN, gap - _TURNING * rules.slope * body.length)


@inline
def _sideways(
    rules: Rules,
    body: Body,
    next_u: float,
    wanted: float,
    room: tuple[float, float],
    edges: tuple[float, float],
) -> float:
    low, high = max(room[0], edges[1] + 0.5 * MARGIN), min(room[1], edges[0] - 0.5 * MARGIN)
    bottom, top = guard.band(rules, body)  # A vehicle may always keep the band that it has.
    return guard.nearest_sideways(rules, body, next_u, wanted, min(bottom, low), max(top, high))


@routine
def _on_route(
    rules: Rules,
    road: Roadway,
    route: Route,
    body: Body,
    next_u: float,
    wanted_w: float,
    room: tuple[float, float],
) -> tuple[float, float]:
    """u' and w' where edges may move in. It steers into the funnel, and slows if it cannot."""
    period, (bottom, top) = rules.period, guard.band(rules, body)
    slowest = guard.fallback(rules, body.u, body.w)[0]
    stop = body.x + guard.stopping_distance(body.u, rules.braking, period)
    here = walls(rules, road, route, body, bottom, body.x)
    so_far = walls(rules, road, route, body, bottom, stop)
    before = excess(
        rules, body.y, body.w, body.width, funnel(rules, road, route, body.length, stop, 0.0)
    )
    half, change, next_w = 0.5 * body.width + MARGIN, rules.lateral * period, 0.0
    for share in (1.0, 0.75, 0.5, 0.25, 0.1, 0.0):
        speed = next_u if share == 1.0 else slowest + share * (next_u - slowest)
        coming = guard.next_stop(rules, body.x, body.u, speed)
        left, right = funnel(rules, road, route, body.length, coming, _foresight(body, speed))
        steer = wanted_w
        if left < here[0]:
            steer = min(steer, (left - half - body.y) / FORESIGHT)
        if right > here[1]:
            steer = max(steer, (right + half - body.y) / FORESIGHT)
        steer = min(max(steer, body.w - change), body.w + change)
        edges = walls(rules, road, route, body, bottom, coming)
        next_w = _sideways(rules, body, speed, steer, room, edges)
        fits = edges[0] >= min(top, so_far[0]) and edges[1] <= max(bottom, so_far[1])
        y, ahead = body.y + 0.5 * period * (body.w + next_w), 0.0
        inner = funnel(rules, road, route, body.length, coming, ahead)
        after = excess(rules, y, next_w, body.width, inner)
        follows_left = inner[0] >= here[0] or after[0] <= max(0.0, before[0]) + _UNCHANGED
        follows_right = inner[1] <= here[1] or after[1] <= max(0.0, before[1]) + _UNCHANGED
        if fits and follows_left and follows_right:
            return speed, next_w
    return slowest, next_w
