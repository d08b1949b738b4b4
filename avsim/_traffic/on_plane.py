"""The `Rules` of the plane. The lane-free law needs its ellipses clear; others, their bodies."""

import numpy as np

from avsim._arrays import Floats
from avsim._controllers import flags, spec_of
from avsim._laws.bodies import edges
from avsim._numerics.close_pairs import offsets_from
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic import columns, placement
from avsim._traffic.fleet import Fleet
from avsim._traffic.plane_limits import check_design, check_places
from avsim._traffic.rules import Entry, approach_speed
from avsim._traffic.traits import Stream, generator, specs_present

__all__ = ["check_places", "entries", "place"]

_PLACES = 16  # Those that are tried at each attempt to enter,
_OFFERED = 4  # and the best ones among them.
_SWERVE = 1.0  # s for which a vehicle is taken to keep its speed across the road.
_NEAR, _FAR = 100.0, 400.0  # m
_LEAST_SHARE = 0.95  # Of the speed of the traffic ahead.


def place(scenario: Scenario, fleet: Fleet, is_generated: bool) -> None:
    """Fill in y of a fleet that is front first, and x if it holds no more than even spacing."""
    check_design(scenario, fleet)
    specs = specs_present(scenario, fleet.controller)
    has_lanes = any(spec.keeps_lanes for spec in specs)
    if not has_lanes and flags("has_forces")[fleet.controller].any():
        placement.place(scenario, fleet, is_generated)
    else:
        columns.place(scenario, fleet, is_generated, has_lanes)


def entries(
    scenario: Scenario, laws: GainsInForce, fleet: Fleet, newcomer: Fleet, attempt: int
) -> list[Entry]:
    """The best of some places at which the newcomer can enter, at the speeds that suit them."""
    places = _places(scenario, newcomer, generator(scenario, Stream.ENTRY, attempt))
    dx, ramp = offsets_from(fleet.x, newcomer.x[0], scenario.road.ring), newcomer.ramp[0]
    is_own_road = fleet.ramp == ramp
    near = fleet.speed[is_own_road & (dx > 0) & (dx < _NEAR)]
    pace = near.min() if near.size else 0.0
    if spec_of(newcomer.controller[0]).has_forces and ramp < 0:
        speeds, unrest = placement.calm_speeds(laws, fleet, newcomer, dx, places)
        least = np.minimum(speeds, pace)
    else:
        speeds, unrest = _following_speeds(scenario, fleet, newcomer, dx, places)
        # A crowd at the entrance slows itself down, so the traffic further on sets the pace too.
        further = fleet.speed[is_own_road & (dx >= _NEAR) & (dx < _FAR)]
        settled = min(further.mean(), newcomer.speed[0]) if further.size else 0.0
        least = np.maximum(np.minimum(speeds, pace), settled)
    if ramp >= 0:  # A short ramp allows no high speed, however clear it is.
        strip = scenario.road.on_ramps[ramp]
        least = np.minimum(least, approach_speed(0.0, 0.8 * (strip.end - strip.start)))
    # To enter slower than that would hold up all behind, so it waits instead.
    unrest[speeds < _LEAST_SHARE * least] = np.inf
    order = np.argsort(unrest, kind="stable")[:_OFFERED]
    return [
        Entry(places[k], speeds[k], _LEAST_SHARE * least[k]) for k in order if unrest[k] < np.inf
    ]


def _places(scenario: Scenario, newcomer: Fleet, rng: np.random.Generator) -> Floats:
    road, half = scenario.road, 0.5 * newcomer.width[0]
    if (ramp := newcomer.ramp[0]) >= 0:
        return np.array([-0.5 * (road.width + road.on_ramps[ramp].width)])
    left, right = edges(road, newcomer.x)
    middle, room = 0.5 * (left + right), 0.5 * (left - right) - half
    if any(spec.keeps_lanes for spec in scenario.specs):
        centres = rng.permutation(road.lane_centres())
        return centres[np.abs(centres - middle) < room]
    if spec_of(newcomer.controller[0]).has_forces:
        room = placement.inside_edges(scenario, room)
    else:
        room = np.maximum(room - columns.CLEARANCE, 0.0)
    return middle + room * rng.uniform(-1, 1, _PLACES)


def _following_speeds(
    scenario: Scenario, fleet: Fleet, newcomer: Fleet, dx: Floats, places: Floats
) -> tuple[Floats, Floats]:
    """For each place, the speed that keeps its headway, and a rank: infinite if none does."""
    wanted = newcomer.speed[0]
    standstill_gap, time_gap = columns.headway(scenario, spec_of(newcomer.controller[0]))
    near = np.flatnonzero(np.abs(dx) < _NEAR + wanted * (time_gap + 0.5 * wanted))
    dx, speed, length = dx[near], fleet.speed[near], fleet.length[near]
    sin = np.sin(fleet.heading[near])
    drift, is_ahead = 0.5 * _SWERVE * speed * sin, dx >= 0
    abreast = 0.5 * (fleet.width[near] + length * np.abs(sin) + newcomer.width[0])
    dy = fleet.y[near] + drift - places[:, None]  # A row for each place.
    in_way = np.abs(dy) < abreast + np.abs(drift) + columns.CLEARANCE

    gap = np.abs(dx) - 0.5 * (length + newcomer.length[0]) - standstill_gap
    spare = gap - time_gap * np.where(is_ahead, np.minimum(wanted, speed), speed)
    room = np.maximum(spare, 0.0)
    allowed = np.where(in_way & is_ahead, approach_speed(speed, room), wanted)
    speeds = allowed.min(axis=1, initial=wanted)
    is_rushed = ~is_ahead & (speed > approach_speed(speeds[:, None], room))
    is_taken = (in_way & ((spare < 0) | is_rushed)).any(axis=1)
    # The fastest place is the best, and among equals the one with the most room.
    least_room = np.where(in_way, room, np.inf).min(axis=1, initial=np.inf)
    return speeds, np.where(is_taken, np.inf, 1e-3 / (1.0 + least_room) - speeds)
