"""The limits that vehicles must keep to when they are put on a lane-free road."""

import functools
import math

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._laws.bodies import Ellipses, cover, lateral_room, touching
from avsim._progress import notices
from avsim._scenario.controllers import Controller
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import Describe
from avsim._traffic.traits import type_table


def check_design(scenario: Scenario, fleet: Fleet) -> None:
    """Refuse a road or gains that do not suit these vehicles, or those that will enter."""
    control, road = scenario.controller, scenario.road
    length, width, set_speed = _all_kinds(scenario, fleet)
    ellipses = Ellipses(control, road.ring, fleet.mass, length, width)
    _check_cover(control, ellipses.min_gap, length, width)
    if set_speed.max() >= scenario.set_speed_limit:
        raise InputError(
            f"controller.max_heading: its cosine must exceed the set speed "
            f"({set_speed.max() * 3.6:.4g} km/h) over controller.max_speed. Keep it below "
            f"{math.acos(min(1, set_speed.max() / control.max_speed)):.3g} rad, or raise max_speed."
        )
    narrowest = min([road.width, *(part.width for part in road.narrowings)])
    if width.max() >= narrowest:
        key = "road.width" if narrowest == road.width else "road.narrowings"
        raise InputError(
            f"{key}: a road of {narrowest:g} m has no room for a vehicle that is "
            f"{width.max():g} m wide. Make it wider."
        )
    reach = ellipses.free_gap * ellipses.longest
    if road.ring and road.ring < 2 * reach:
        raise InputError(
            f"road.length: vehicles react to each other over {reach:.4g} m, so on a ring of "
            f"{road.ring:g} m they would do so both ways round. Make it {math.ceil(2 * reach)} m "
            "or more, or raise controller.interaction_density."
        )


def _check_cover(control: Controller, min_gap: float, length: Floats, width: Floats) -> None:
    """Refuse an ellipse that covers no vehicle. Warn of one that covers a straight body alone."""
    straight = cover(length, width, control.lateral_stretch)
    turned = cover(length, width, control.lateral_stretch, control.max_heading)
    is_plain = straight <= min_gap  # Larger vehicles get a larger ellipse.
    row = (turned * is_plain).argmax() if is_plain.any() else straight.argmin()
    if turned[row] <= min_gap:
        return
    facts = (
        f"controller.max_density: its safety ellipse is {min_gap:.3g} m long, and a vehicle of "
        f"{length[row]:.3g} × {width[row]:.3g} m needs {straight[row]:.3g} m when it drives "
        f"straight and {turned[row]:.3g} m at max_heading."
    )
    remedy = f'Lower it to "{math.floor(1e3 / turned[row])} veh/km", or use smaller vehicles.'
    if not is_plain.any():
        raise InputError(f"{facts} {remedy}")
    _warn_once(f"{facts} Turned vehicles could collide, which would end the run. {remedy}")


@functools.lru_cache(maxsize=256)
def _warn_once(message: str) -> None:
    notices.warning("%s", message)


def _all_kinds(scenario: Scenario, fleet: Fleet) -> Floats:
    """Rows of length, width and greatest set speed, for the fleet and for the inflow."""
    present = np.array([fleet.length, fleet.width, fleet.set_speed])
    if not (scenario.has_arrivals or scenario.vehicles.types):
        return present
    length, width, set_speed, spread = type_table(scenario)
    return np.column_stack([[length, width, set_speed + spread], present])


def check_places(scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
    """Refuse vehicles that the lane-free controller's state space does not hold."""
    check_design(scenario, fleet)
    limit = scenario.controller.max_heading
    for row in np.flatnonzero(~(np.abs(fleet.heading) < limit))[:1]:
        raise InputError(
            f"{describe(row)}: heading is {fleet.heading[row]:g} rad. Keep it within "
            f"controller.max_heading ({limit:g} rad) either way, or name the column's unit."
        )
    room = lateral_room(scenario.road, fleet.x, fleet.width)
    for row in np.flatnonzero(~(np.abs(fleet.y) < room * (1 - 1e-9)))[:1]:
        raise InputError(
            f"{describe(row)}: y is {fleet.y[row]:g} m, which puts its side off the road. y is 0 "
            f"at the centre line: keep it within {room[row]:g} m either way."
        )
    ellipses = Ellipses(
        scenario.controller, scenario.road.ring, fleet.mass, fleet.length, fleet.width
    )
    for rear, front, apart in ellipses.pairs(fleet.x, fleet.y, ellipses.min_gap * (1 + 1e-9)):
        raise InputError(
            f"{describe(rear[0])} is too close to {describe(front[0])}: their distance "
            f"sqrt(Δx² + p Δy²) is {apart[0]:.4g} m, and controller.max_density needs more than "
            f"{ellipses.min_gap:.4g} m. Move them apart."
        )
    if fleet.heading.any():
        # An ellipse that covers straight bodies may leave turned ones free to overlap.
        for rear, front in touching(fleet, ellipses.ring):
            raise InputError(
                f"{describe(rear[0])} overlaps {describe(front[0])}, as they are turned. "
                "Move them apart."
            )
