"""A start on the plane in staggered columns, for vehicles that need only their bodies to fit."""

import math

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._controllers import Spec, flags, spec_of
from avsim._controllers._spec import GENTLE
from avsim._errors import InputError
from avsim._laws.bodies import edges, touching
from avsim._progress import notices
from avsim._scenario.road import Road
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.traits import Stream, generator

CLEARANCE = 0.2  # m: the least from a vehicle's side to the next one, or to an edge.
_ROOMY = 0.7  # m. Columns are this far apart unless the traffic needs one more.
_LEAST_GAP = 0.6  # m from bumper to bumper, in which a body can turn a little.
_AMPLE_GAP = 60.0  # m
_CRAWL = 0.1  # m/s, for a controller that is not defined at rest.


def headway(scenario: Scenario, spec: Spec) -> tuple[float, float]:
    """The gap at rest and the time gap that a vehicle is given when it is put on the plane."""
    standstill_gap, time_gap = spec.headway(scenario)
    guard, period = scenario.guard, scenario.imperfections.sampling_period
    return standstill_gap, max(time_gap, guard.enabled * (guard.time_gap + period))


class _Column:
    """A line along the road. It is shut where a narrowing leaves a vehicle on it no room."""

    def __init__(self, road: Road, y: float, sizes: Floats, span: tuple[float, float]) -> None:
        self.y, (length, width), (start, end) = y, sizes, span
        self.shut = []
        for part in road.narrowings:
            left, right = 0.5 * road.width - np.array(part.insets(road.width))
            if min(left - y, y + right) - 0.5 * width < 1e-6:
                reach = part.ramp + 0.5 * length
                laps = road.ring * np.array([-1, 0, 1] if road.ring else [0])
                self.shut += [(part.start - reach + lap, part.end + reach + lap) for lap in laps]
        # The places at which it begins, shuts, opens and ends, and the open length behind each.
        marks = [start]
        for first, last in sorted(self.shut):
            if last > marks[-1] and first < end:
                marks += [max(first, marks[-1]), min(last, end)]
        self._marks = np.array([*marks, end])
        self._open = np.append(
            0.0, np.cumsum(np.diff(self._marks) * (np.arange(len(marks)) % 2 == 0))
        )
        self.length = self._open[-1]

    def at(self, distance: Floats) -> Floats:
        """The x that has this much of the open length behind it."""
        return np.interp(distance, self._open, self._marks)

    def way_ahead(self, x: Floats) -> Floats:
        """The distance from each x to where it next shuts. It is 0 where it is shut."""
        ways = [np.where(x < last, np.maximum(first - x, 0), np.inf) for first, last in self.shut]
        return np.min([np.full(x.size, np.inf), *ways], axis=0)


def place(scenario: Scenario, fleet: Fleet, is_generated: bool, has_lanes: bool) -> None:
    """Put a fleet that is front first in columns, which are the lanes if it `has_lanes`."""
    road, rng = scenario.road, generator(scenario, Stream.PLACEMENT)
    sizes = np.array([fleet.length.max(), fleet.width.max()])
    span = _span(road, fleet.x)
    for side_gap in (_ROOMY, CLEARANCE):
        usable = road.width - (side_gap == CLEARANCE) * CLEARANCE
        count = (has_lanes and road.lanes) or max(1, math.floor(usable / (sizes[1] + side_gap)))
        centres = (
            road.lane_centres() if has_lanes else usable * ((np.arange(count) + 0.5) / count - 0.5)
        )
        play = 0.0 if has_lanes else max(0.0, 0.5 * (usable / count - sizes[1]) - CLEARANCE)
        swept = sizes + np.array([0.0, 2 * play])
        columns = [_Column(road, y, swept, span) for y in rng.permutation(centres)]
        mean_gap = (sum(column.length for column in columns) - fleet.length.sum()) / len(fleet)
        if mean_gap >= 2 * _LEAST_GAP:
            break
    chosen = _in_turn(columns, fleet.x)
    least_gap = _gaps(fleet, chosen, road.ring).min() if chosen.min() >= 0 else -math.inf
    if is_generated and least_gap < max(_LEAST_GAP, min(0.8 * mean_gap, _AMPLE_GAP)):
        chosen = _evenly(columns, fleet, span)
    if chosen.min() >= 0:
        fleet.y[:] = np.array([column.y for column in columns])[chosen]
        fleet.y += play * rng.uniform(-1, 1, len(fleet))
    if chosen.min() < 0 or (not is_generated and any(touching(fleet, road.ring))):
        raise InputError(
            "vehicles: at these positions no way was found to fit them side by side. Lower the "
            "density, raise road.width, or give each vehicle its y in a file."
        )
    if is_generated:
        _shift(scenario, fleet, chosen, rng)
        if scenario.vehicles.speed is None:
            _lower_speeds(scenario, fleet, columns, chosen)


def _span(road: Road, x: Floats) -> tuple[float, float]:
    """The stretch that evenly spaced vehicles fill."""
    spacing = (x[0] - x[-1]) / (x.size - 1) if x.size > 1 else road.length or 1e3
    return x[-1], min(x[0] + spacing, x[-1] + road.ring if road.ring else road.length or math.inf)


def _in_turn(columns: list[_Column], x: Floats) -> Ints:
    """Each vehicle's column, taken in turn from those that are open where it is. -1 if none is."""
    is_open = np.array([column.way_ahead(x) > 0 for column in columns])
    turn = np.arange(x.size) % np.maximum(is_open.sum(axis=0), 1)
    return np.where(is_open.any(axis=0), (is_open.cumsum(axis=0) > turn).argmax(axis=0), -1)


def _evenly(columns: list[_Column], fleet: Fleet, span: tuple[float, float]) -> Ints:
    """Move the vehicles so that each column has equal gaps, and give each one's column."""
    lengths, count = np.array([column.length for column in columns]), len(fleet)
    fitting = math.floor(lengths.sum() / (fleet.length.mean() + _LEAST_GAP))
    if count <= fitting:
        numbers = np.diff(np.round(np.cumsum([0, *lengths]) * count / lengths.sum())).astype(int)
        # Long and short vehicles are dealt out alike, so that no column runs out of room first.
        turns = np.concatenate([(np.arange(number) + 0.5) / number for number in numbers])
        chosen = np.empty(count, dtype=np.int64)
        dealt = np.repeat(np.arange(numbers.size), numbers)[np.argsort(turns, kind="stable")]
        chosen[np.argsort(fleet.length, kind="stable")] = dealt
        gaps = (lengths - np.bincount(chosen, fleet.length, numbers.size)) / np.maximum(numbers, 1)
        fitting = count if gaps[numbers > 0].min() >= _LEAST_GAP else count - numbers.size
    if count > fitting:
        raise InputError(
            f"vehicles: {count} do not fit on {span[1] - span[0]:g} m of this road; about "
            f"{max(0, fitting - len(columns))} would. Use fewer, or a longer or wider road."
        )
    for index, column in enumerate(columns):
        rows = np.flatnonzero(chosen == index)[::-1]
        taken = fleet.length[rows] + gaps[index]
        stagger = gaps[index] * (index + 0.5) / len(columns)
        fleet.x[rows] = column.at(np.cumsum(taken) - taken + 0.5 * fleet.length[rows] + stagger)
    order = np.argsort(-fleet.x, kind="stable")  # Ids and `mix` count from the front.
    for name in ("x", "speed", "set_speed", "length", "width"):
        getattr(fleet, name)[:] = getattr(fleet, name)[order]
    return chosen[order]


def _gaps(fleet: Fleet, chosen: Ints, ring: float) -> Floats:
    """From each vehicle's front bumper to the next in its column."""
    gaps = np.empty(len(fleet))
    for index in np.unique(chosen):
        rows = np.flatnonzero(chosen == index)
        tails = np.roll(fleet.x[rows] - 0.5 * fleet.length[rows], 1)
        tails[0] += ring or math.inf
        gaps[rows] = tails - fleet.x[rows] - 0.5 * fleet.length[rows]
    return gaps


def _shift(scenario: Scenario, fleet: Fleet, chosen: Ints, rng: np.random.Generator) -> None:
    """Apply `position_spread`, as far as the gaps, the edges and the road's end allow."""
    road = scenario.road
    room = 0.5 * max(0.0, _gaps(fleet, chosen, road.ring).min() - _LEAST_GAP)
    x = fleet.x + min(scenario.vehicles.position_spread, room) * rng.uniform(-1, 1, len(fleet))
    left, right = edges(road, x)
    fits = (fleet.y + 0.5 * fleet.width < left) & (fleet.y - 0.5 * fleet.width > right)
    fleet.x[:] = np.where(fits & (x < (road.length or math.inf)), x, fleet.x)


def _lower_speeds(scenario: Scenario, fleet: Fleet, columns: list[_Column], chosen: Ints) -> None:
    """Each keeps its headway, and can come down gently to the speed of what is ahead of it."""
    ring, codes, wanted = scenario.road.ring, np.unique(fleet.controller), fleet.speed.copy()
    headways = np.array([headway(scenario, spec_of(code)) for code in codes])
    standstill_gap, time_gap = headways[np.searchsorted(codes, fleet.controller)].T
    free = np.maximum(_gaps(fleet, chosen, ring) - standstill_gap, 0.0)
    speed = np.minimum(wanted, free / time_gap)
    gain = 2 * GENTLE * np.clip(free - time_gap * speed, 0.0, wanted.max() ** 2)
    for index in np.unique(chosen):
        rows = np.flatnonzero(chosen == index)
        squares = np.minimum(speed[rows] ** 2, 2 * GENTLE * columns[index].way_ahead(fleet.x[rows]))
        # v² may exceed that of the vehicle ahead by `gain`. A second lap closes a ring.
        laps = 2 if ring else 1
        gained = np.cumsum(np.tile(gain[rows], laps))
        allowed = gained + np.minimum.accumulate(np.tile(squares, laps) - gained)
        speed[rows] = np.sqrt(np.maximum(allowed[-rows.size :], 0.0))
    speed = np.maximum(speed, _CRAWL * flags("is_bounded")[fleet.controller])
    is_lowered = speed < wanted - 1e-3
    fleet.speed[is_lowered] = speed[is_lowered]
    if is_lowered.any():
        notices.info(
            "%d of %d vehicles start below their set speed, as their gaps allow no more. The mean "
            "speed is %.3g km/h. Give vehicles.speed to choose it yourself.",
            *(is_lowered.sum(), len(fleet), 3.6 * fleet.speed.mean()),
        )
