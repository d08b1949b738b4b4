"""Seeded places at which the lane-free law is calm: at the start, and for vehicles that enter."""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._controllers._spec import GENTLE
from avsim._errors import InputError
from avsim._laws.bodies import Ellipses, distance, edges, lateral_room, pair_weights, swellings
from avsim._laws.plane import plane_gains
from avsim._laws.speed import inertia
from avsim._laws.viscosity import interactions
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import approach_speed
from avsim._traffic.traits import Stream, generator

_TIGHTEST = 1.05  # Nobody is placed nearer than this many least gaps.
_COMFORT = 0.35  # The share of the way from the least to the free gap at which forces are mild.
_EDGE_SHARE = 0.75  # Of the edge's range: how far from it vehicles are placed, where there is room.
_EDGE_GAPS = (math.inf, 1.0, 0.35)  # m. In denser traffic they are placed no further than this.
_SHUFFLES = 8


class _Spread:
    """Ways to spread a fleet across the road, up to `edge_gap` from its edges."""

    def __init__(self, scenario: Scenario, fleet: Fleet, edge_gap: float) -> None:
        self._scenario, self._width, self._edge_gap = scenario, fleet.width, edge_gap
        self.ellipses = ellipses = Ellipses(
            scenario.controller, scenario.road.ring, fleet.mass, fleet.length, fleet.width
        )
        self.comfortable = _comfortable(ellipses.min_gap, ellipses.free_gap)
        self.tightest = _TIGHTEST * ellipses.min_gap

    def room(self, x: Floats) -> Floats:
        room = lateral_room(self._scenario.road, x, self._width)
        return inside_edges(self._scenario, room, self._edge_gap)

    def middle(self, x: Floats) -> Floats:
        return 0.5 * np.add(*edges(self._scenario.road, x))

    def least(self, x: Floats, y: Floats, floor: float) -> float:
        """The least distance d, up to a comfortable one. It is 0 if one is below `floor`."""
        least = self.comfortable
        for _, _, apart in self.ellipses.pairs(x, y, self.comfortable):
            least = min(least, apart.min())
            if least < floor:
                return 0.0
        return least

    def staggered(self, x: Floats) -> tuple[float, Floats]:
        """The least distance, and y, of the best pattern that takes some columns in turn."""
        room, middle, rank = self.room(x), self.middle(x), np.arange(x.size)
        abreast = 2 * room.max() * math.sqrt(self.ellipses.gains.lateral_stretch) / self.tightest
        most = min(2 * int(abreast) + 2, x.size)
        best = (0.0, room)
        for columns in np.unique(np.linspace(1, most, 24).astype(int)):
            places = np.linspace(-1, 1, columns) * (columns > 1)
            for turns in (places, np.concatenate([places[::2], places[1::2]]))[: 1 + (columns > 2)]:
                y = middle + room * turns[rank % columns]
                least = self.least(x, y, max(self.tightest, best[0]))
                best = (least, y) if least > best[0] else best
                if least == self.comfortable:
                    return best
        return best

    def shuffle(
        self, x: Floats, y: Floats, least: float, spread: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Move vehicles at random, and undo each move that brings a pair nearer than `least`."""
        home, road = x, self._scenario.road
        end = road.length if road.length and not road.ring else math.inf
        for sweep in range(_SHUFFLES):
            new_x = home + spread * rng.uniform(-1, 1, x.size)
            room = self.room(new_x)
            # Early moves go anywhere. Later ones are small, as they must be in dense traffic.
            new_y = y + room * 2 * 0.6**sweep * rng.uniform(-1, 1, x.size)
            moves = (np.abs(new_y - self.middle(new_x)) < room) & (new_x < end)
            undone = True
            while undone:
                trial, before = (np.where(moves, new_x, x), np.where(moves, new_y, y)), moves.sum()
                for rear, front, _ in self.ellipses.pairs(*trial, least):
                    moves[np.where(moves[front], front, rear)] = False
                undone = moves.sum() < before
            x, y = trial
        return x, y


def _comfortable(min_gap: float, free_gap: float) -> float:
    return max(_TIGHTEST * min_gap, min_gap + _COMFORT * (free_gap - min_gap))


def inside_edges(scenario: Scenario, room: Floats, gap: float = math.inf) -> Floats:
    """The part of the `room` either way in which the edges push little, or which is `gap` less."""
    return np.maximum(room - min(_EDGE_SHARE * scenario.controller.edge_range, gap), 0.5 * room)


def place(scenario: Scenario, fleet: Fleet, is_generated: bool) -> None:
    """Fill in y of a fleet that is front first, and x if it holds no more than even spacing."""
    for edge_gap in _EDGE_GAPS:
        spread = _Spread(scenario, fleet, edge_gap)
        least, x, y = _arrange(spread, fleet.x, is_generated)
        if least == spread.comfortable:
            break
    if not least and is_generated:
        raise InputError(_too_many(scenario, fleet))
    if not least:
        raise InputError(
            "vehicles: at these positions no way was found to fit them side by side. Lower the "
            "density, raise road.width, or give each vehicle its y in a file."
        )
    least -= 0.15 * (least - spread.tightest)  # So that vehicles have room to move.
    rng = generator(scenario, Stream.PLACEMENT)
    fleet.x[:], fleet.y[:] = spread.shuffle(x, y, least, scenario.vehicles.position_spread, rng)


def _arrange(spread: _Spread, even: Floats, may_shift: bool = True) -> tuple[float, Floats, Floats]:
    """The least distance, x and y. Large vehicles get more of the road if that gains distance."""
    least, y = spread.staggered(even)
    if (
        least == spread.comfortable
        or spread.ellipses.longest == 1
        or even.size < 2
        or not may_shift
    ):
        return least, even, y
    extent = even[0] - even[-1]
    for weights in np.sqrt([spread.ellipses.swellings[0], spread.ellipses.swellings.prod(axis=0)]):
        gaps = 0.5 * (weights + np.roll(weights, -1))
        behind = np.cumsum(gaps) - gaps
        ring = spread.ellipses.ring
        fills_ring = ring and extent * even.size / (even.size - 1) > ring * (1 - 1e-9)
        x = even[0] - behind * (ring / gaps.sum() if fills_ring else extent / behind[-1])
        distance_there, y_there = spread.staggered(x)
        if distance_there > least:
            least, even, y = distance_there, x, y_there
    return least, even, y


def _too_many(scenario: Scenario, fleet: Fleet) -> str:
    count = len(fleet)
    stretch = scenario.road.ring or (fleet.x[0] - fleet.x[-1]) * count / (count - 1)

    def fits(number: int) -> bool:
        x = stretch / number * np.arange(number, dtype=float)[::-1]
        return _arrange(_Spread(scenario, fleet.take(np.arange(number)), _EDGE_GAPS[-1]), x)[0] > 0

    low, high = 1, count + 1
    while high - low > 1 + low // 200:
        middle = min(2 * low, (low + high) // 2)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return (
        f"vehicles: {count} do not fit on {stretch:g} m of this road; about {low} would, at a "
        f"spacing of {stretch / low:.3g} m. Use fewer, or a longer or wider road."
    )


def calm_speeds(
    laws: GainsInForce, fleet: Fleet, newcomer: Fleet, dx: Floats, places: Floats
) -> tuple[Floats, Floats]:
    """For each place, the speed that suits it, and the reaction that an entry there would force.

    That is infinite unless it is gentle.
    """
    control, law, gains = laws.controller, laws.viscous, plane_gains(laws.controller)
    wanted, result = newcomer.speed[0], np.full((2, places.size), np.inf)
    near = np.flatnonzero(np.abs(dx) < 4 * law.free_gap + wanted**2 / (2 * GENTLE))
    own = swellings(gains, law.min_gap, newcomer.length, newcomer.width)
    theirs = swellings(gains, law.min_gap, fleet.length[near], fleet.width[near])
    weights, dy = pair_weights(gains, own, theirs), fleet.y[near] - places[:, None]
    apart, others = distance(dx[near], dy, *weights), fleet.speed[near]  # A row for each place.
    comfortable = _comfortable(law.min_gap, law.free_gap)
    is_free = (apart >= comfortable).all(axis=1)
    if not is_free.any():
        return result[0], result[1]
    dy, apart = dy[is_free], apart[is_free]
    push = control.friction * interactions(laws.pressure, apart.ravel())[0].reshape(apart.shape)
    damping = interactions(law, apart.ravel())[1].reshape(apart.shape)

    # It enters at the speed at which friction and viscosity balance, or slower if it must be able
    # to come down to the speed of a vehicle in its way within the room that it has to spare.
    drag = control.friction * inertia(wanted, wanted, gains.max_speed)
    speeds = wanted + damping @ (others - wanted) / (drag + damping.sum(axis=1))
    in_way = (distance(0.0, dy, *weights) < comfortable) & (dx[near] > 0)
    spare = np.where(in_way, np.maximum(apart - law.free_gap, 0), math.inf)
    speeds = np.minimum(speeds, approach_speed(others, spare).min(axis=1, initial=np.inf))

    forces = (push + damping * np.abs(others - speeds[:, None])).sum(axis=1)
    reactions = forces / inertia(newcomer.set_speed[0], newcomer.set_speed[0], gains.max_speed)
    result[:, is_free] = speeds, np.where(reactions <= GENTLE, reactions, np.inf)
    return result[0], result[1]
