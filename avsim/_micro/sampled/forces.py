"""One sample of the lane-free law, for blocks of the line at a time and in loops that vectorise.

The pairs are taken by their distance in the line: first each vehicle with the next, then with the
next but one. So every loop runs over neighbouring memory.
"""

from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._jit import kernel, routine
from avsim._laws import plane, plane_command
from avsim._laws.bodies import pair_weights, swelling
from avsim._laws.plane import PlaneGains
from avsim._laws.road import lowered
from avsim._laws.route import Roadway, guides, is_plain, route_of
from avsim._laws.viscosity import Law, interaction, scaled_entry, table_coordinate, table_entry
from avsim._micro.sampled.noise import ACROSS, ALONG, SPEED, Noise, error
from avsim._micro.sampled.records import Columns, Records

_BLOCK = 256  # Vehicles whose numbers fit in the fastest cache.
_NEARBY = 1e-3  # m, over which an edge's slope is taken.

# Rows of the work array for each vehicle. SEEN is what it measures of itself.
X, Y, U, W, SWELL_X, SWELL_Y, SEEN_Y, SEEN_U, FORCE_X, FORCE_Y, STRAIN = range(11)
TARGET, LEFT, RIGHT, LEFT_SLOPE, RIGHT_SLOPE, V, SIN, COS = range(11, 19)
VISCOUS_X, VISCOUS_Y, LOAD = range(19, 22)  # LOAD is the sum of the dampings.
# Rows for each pair. Its forces are those on the vehicle that looks.
DX, DY, DU, WEIGHT_X, WEIGHT_Y, APART, PUSH, DAMPING, PAIR_X, PAIR_Y, DW = range(22, 33)
_ROWS = DW + 1
_SUMS = ((FORCE_X, PAIR_X), (FORCE_Y, PAIR_Y), (VISCOUS_X, DU), (VISCOUS_Y, DW), (LOAD, DAMPING))


class Forces(NamedTuple):
    """All that the law's commands are made from, beside the vehicles."""

    gains: PlaneGains
    viscous: Law
    pressure: Law
    has_own_pressure: bool
    sight: float
    period: float
    response: float  # The period, the delay and the lag together.
    zones: Floats
    noise: Noise


@kernel
def command_by_forces(
    law: Forces,
    road: Roadway,
    fleet: Columns,
    places: Records,
    issued: Records,
    drivers: Records,
    sample: int,
    start: int,
    stop: int,
) -> int:
    """Issue these places' commands. Gives the row of one whose law was continued, or -1."""
    work, continued = np.empty((_ROWS, 0)), -1
    for begin in range(start, stop, _BLOCK):
        end = min(begin + _BLOCK, stop)
        first, last = begin, end
        while first > 0 and places[begin].x - places[first - 1].x <= law.sight:
            first -= 1
        while last < places.size and places[last].x - places[end - 1].x <= law.sight:
            last += 1
        if work.shape[1] < last - first:
            work = np.empty((_ROWS, last - first + 40))
        near = places[first:last]
        _gather(law, road, fleet, near, sample, work)
        _add_pairs(law, fleet, near, sample, work)
        _respond(law, work, last - first)
        for i in range(begin - first, end - first):
            row = near[i].row
            issued[row].along, issued[row].across = work[FORCE_X, i], work[FORCE_Y, i]
            if work[STRAIN, i] > 0.0 and continued < 0 and np.isnan(fleet.commanded[0, row]):
                continued = -1 if drivers[fleet.controller[row]].address else row
    return continued


@routine
def _gather(
    law: Forces, road: Roadway, fleet: Columns, near: Records, sample: int, work: Floats
) -> None:
    for i in range(near.size):
        place = near[i]
        work[X, i], work[Y, i], work[U, i], work[W, i] = place.x, place.y, place.u, place.w
        work[SWELL_X, i], work[SWELL_Y, i] = place.length, place.width
        work[TARGET, i] = lowered(law.zones, place.x, fleet.set_speed[place.row], road.ring)[0]
    for i in range(near.size):
        work[SEEN_Y, i], work[SEEN_U, i] = work[Y, i], work[U, i]
    for i in range(near.size):
        room = road.half_width - 0.5 * work[SWELL_Y, i]
        work[LEFT, i], work[RIGHT, i] = room, -room
    for row in (LEFT_SLOPE, RIGHT_SLOPE, FORCE_X, FORCE_Y, VISCOUS_X, VISCOUS_Y, LOAD):
        for i in range(near.size):
            work[row, i] = 0.0
    for i in range(near.size):
        sizes = swelling(law.gains, law.viscous.min_gap, work[SWELL_X, i], work[SWELL_Y, i])
        work[SWELL_X, i], work[SWELL_Y, i] = sizes
    for i in range(0 if is_plain(road) else near.size):
        place = near[i]
        route = route_of(road, place.x, place.y, fleet.ramp[place.row], fleet.exit[place.row])
        left, right = guides(road, route, place.x)
        work[LEFT, i], work[RIGHT, i] = left - 0.5 * place.width, right + 0.5 * place.width
        # An edge must not hold a vehicle at rest, where it could not steer away. Nor does the
        # left edge hold back one that it only leads to an off-ramp.
        if place.u > plane_command.CRAWL:
            behind = guides(road, route, place.x - _NEARBY)
            ahead = guides(road, route, place.x + _NEARBY)
            work[LEFT_SLOPE, i] = (ahead[0] - behind[0]) / (2.0 * _NEARBY) * (route.exit.width == 0)
            work[RIGHT_SLOPE, i] = (ahead[1] - behind[1]) / (2.0 * _NEARBY)
    for i in range(near.size if law.noise.position or law.noise.speed else 0):
        own = fleet.serial[near[i].row]
        work[SEEN_Y, i] += error(law.noise, own, own, sample, ACROSS)
        work[SEEN_U, i] += error(law.noise, own, own, sample, SPEED)


@routine
def _add_pairs(law: Forces, fleet: Columns, near: Records, sample: int, work: Floats) -> None:
    """Without noise both of a pair measure the same, and their forces are found once."""
    is_noisy = law.noise.position > 0.0 or law.noise.speed > 0.0
    for step in range(1, near.size):
        count, seen = near.size - step, 0
        rear, front = work[X, :count], work[X, step:]
        for p in range(count):
            seen += front[p] - rear[p] <= law.sight
        if not seen:
            return
        for turn in range(2):
            own, other = (step, 0) if turn else (0, step)
            if is_noisy or not turn:
                _measure(law, work, own, other, count)
                for p in range(count if is_noisy else 0):
                    if abs(work[DX, p]) <= law.sight:
                        pair = fleet.serial[near[own + p].row], fleet.serial[near[other + p].row]
                        work[DX, p] += error(law.noise, pair[0], pair[1], sample, ALONG)
                        work[DY, p] += error(law.noise, pair[0], pair[1], sample, ACROSS)
                        work[DU, p] += error(law.noise, pair[0], pair[1], sample, SPEED)
                _interact(law, work, count)
            _feel(law, work, own, count, -1.0 if turn and not is_noisy else 1.0)


@routine
def _measure(law: Forces, work: Floats, own: int, other: int, count: int) -> None:
    for result, theirs, mine in ((DX, X, X), (DY, Y, Y), (DU, U, SEEN_U), (DW, W, W)):
        first, second = work[mine, own:], work[theirs, other:]
        for p in range(count):
            work[result, p] = second[p] - first[p]
    along, across = work[SWELL_X, own:], work[SWELL_Y, own:]
    other_along, other_across = work[SWELL_X, other:], work[SWELL_Y, other:]
    for p in range(count):
        sizes = (along[p], across[p]), (other_along[p], other_across[p])
        work[WEIGHT_X, p], work[WEIGHT_Y, p] = pair_weights(law.gains, sizes[0], sizes[1])


@routine
def _interact(law: Forces, work: Floats, count: int) -> None:
    """Leaves the pressure in PAIR_X and PAIR_Y, and the viscosity in DU and DW."""
    viscous, gains = law.viscous, law.gains
    least = plane_command.least_distance(viscous.min_gap, viscous.free_gap)
    for p in range(count):
        apart = plane.distance(work[DX, p], work[DY, p], work[WEIGHT_X, p], work[WEIGHT_Y, p])
        work[APART, p] = max(apart, 1e-9)
    for p in range(count):
        work[PUSH, p] = table_coordinate(viscous, max(work[APART, p], least))
    for p in range(count):
        is_near = work[APART, p] < viscous.free_gap
        entry = table_entry(viscous, work[PUSH, p]) if is_near else (0.0, 0.0)
        work[PUSH, p], work[DAMPING, p] = entry
    for p in range(count):
        apart, value, slope = max(work[APART, p], least), work[PUSH, p], work[DAMPING, p]
        work[PUSH, p], work[DAMPING, p] = scaled_entry(viscous, apart, value, slope)
    for p in range(count if law.has_own_pressure else 0):
        work[PUSH, p] = interaction(law.pressure, max(work[APART, p], least))[0]
    for p in range(count):
        offset, weights = (work[DX, p], work[DY, p]), (work[WEIGHT_X, p], work[WEIGHT_Y, p])
        pressure = plane.pressure_forces(gains, offset, weights, work[APART, p], work[PUSH, p])
        work[PAIR_X, p], work[PAIR_Y, p] = pressure
    for p in range(count):
        work[DU, p], work[DW, p] = plane.viscous_forces(
            (work[DU, p], work[DW, p]), work[DAMPING, p]
        )


@routine
def _feel(law: Forces, work: Floats, own: int, count: int, sign: float) -> None:
    """Add the pairs' forces to those of the vehicles from `own` on. `sign` turns them round."""
    gains, min_gap = law.gains, law.viscous.min_gap
    for total, part in _SUMS:
        sums, share = work[total, own:], 1.0 if total == LOAD else sign
        if gains.rear_weight == 1.0:
            for p in range(count):
                sums[p] += share * work[part, p]
        else:
            for p in range(count):
                heeded = plane.attention(gains, min_gap, sign * work[DX, p], work[WEIGHT_X, p])
                sums[p] += share * heeded * work[part, p]


@routine
def _respond(law: Forces, work: Floats, count: int) -> None:
    """Add each vehicle's own forces, and turn the sums into its command."""
    gains, least = law.gains, plane_command.least_edge_gap(law.gains)
    nearest = plane_command.least_distance(law.viscous.min_gap, law.viscous.free_gap)
    too_close = 0.999 * interaction(law.viscous, nearest)[1]
    bound = plane_command.greatest_command(law.period)
    for i in range(count):
        left, right = work[LEFT, i] - work[SEEN_Y, i], work[SEEN_Y, i] - work[RIGHT, i]
        work[STRAIN, i] = (min(left, right) < least) | (work[LOAD, i] >= too_close)
        work[LEFT, i] = plane.edge_push(gains, max(left, least))
        work[RIGHT, i] = plane.edge_push(gains, max(right, least))
    for i in range(count):
        left, right = work[LEFT, i], work[RIGHT, i]
        work[FORCE_X, i] += left * work[LEFT_SLOPE, i] - right * work[RIGHT_SLOPE, i]
        work[FORCE_Y, i] += right - left
    for i in range(count):
        inside = plane_command.motion_inside(gains, work[SEEN_U, i], work[W, i], work[TARGET, i])
        work[V, i], work[SIN, i], work[COS, i] = inside[0], inside[1], inside[2]
        work[STRAIN, i] += inside[3]
    for i in range(count):
        u, w = work[V, i] * work[COS, i], work[V, i] * work[SIN, i]
        along, across = plane.friction_forces(gains, u, w, work[TARGET, i])
        work[FORCE_X, i] += along
        work[FORCE_Y, i] += across
    for i in range(count):  # From here on the pairs' rows are free.
        v, sin, cos = work[V, i], work[SIN, i], work[COS, i]
        along, turning, coupling = plane.mobilities(gains, v, sin, cos, work[TARGET, i])
        work[DX, i], work[DY, i], work[DU, i] = along, v * turning, coupling
    for i in range(count):
        rate = work[DX, i] * (work[FORCE_X, i] + work[VISCOUS_X, i])
        turning = work[DY, i] * (work[FORCE_Y, i] + work[VISCOUS_Y, i] - work[DU, i] * rate)
        is_too_fast = work[SEEN_U, i] + rate * law.period > gains.max_speed
        work[STRAIN, i] += (max(abs(rate), abs(turning)) > bound) | is_too_fast
    for force, viscous, mobility in ((FORCE_X, VISCOUS_X, DX), (FORCE_Y, VISCOUS_Y, DY)):
        for i in range(count):
            calm = plane_command.viscous_share(work[mobility, i], work[LOAD, i], law.response)
            work[force, i] += work[viscous, i] * (calm if work[STRAIN, i] > 0.0 else 1.0)
    for i in range(count):
        most = (gains.max_speed - work[SEEN_U, i]) * (1.0 / law.period)
        rate = max(-bound, min(work[DX, i] * work[FORCE_X, i], most, bound))
        turning = work[DY, i] * (work[FORCE_Y, i] - work[DU, i] * rate)
        command = plane_command.held_command(work[SIN, i], work[COS, i], rate, turning, bound)
        work[FORCE_X, i], work[FORCE_Y, i] = command
