"""The limits that vehicles must keep to when they are put on the plane."""

import functools
import math

import numpy as np

from avsim._arrays import Floats
from avsim._controllers import flags
from avsim._errors import InputError
from avsim._laws.bodies import Ellipses, cover, edges, touching
from avsim._progress import notices
from avsim._scenario.controllers import Controller
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet
from avsim._traffic.rules import Describe
from avsim._traffic.traits import specs_present, type_table


def check_design(scenario: Scenario, fleet: Fleet) -> None:
    """Refuse a road or gains that do not suit these vehicles, or those that will enter."""
    road, specs = scenario.road, specs_present(scenario, fleet.controller)
    length, width, set_speed = _all_kinds(scenario, fleet)
    rooms = {"road.width": road.width}
    rooms |= {f"road.narrowings.{k}.width": part.width for k, part in enumerate(road.narrowings)}
    for key in ("on_ramps", "off_ramps"):
        rooms |= {f"road.{key}.{k}.width": ramp.width for k, ramp in enumerate(getattr(road, key))}
    for key, room in rooms.items():
        if width.max() >= room:
            raise InputError(
                f"{key}: a road of {room:g} m has no room for a vehicle that is "
                f"{width.max():g} m wide. Make it wider."
            )
    for spec in (spec for spec in specs if spec.keeps_lanes):
        if not road.lanes:
            raise InputError(f'road.lanes: "{spec.name}" keeps to lanes. Add, say, lanes = 3.')
        if width.max() >= road.width / road.lanes:
            raise InputError(
                f"road.lanes: a lane of {road.width / road.lanes:.3g} m has no room for a vehicle "
                f"that is {width.max():g} m wide. Use fewer lanes, or raise road.width."
            )
    if any(spec.has_forces for spec in specs):
        _check_gains(scenario, fleet, length, width, set_speed)


def _check_gains(
    scenario: Scenario, fleet: Fleet, length: Floats, width: Floats, set_speed: Floats
) -> None:
    control, road = scenario.controller, scenario.road
    ellipses = Ellipses(control, road.ring, fleet.mass, length, width)
    _check_cover(control, ellipses.min_gap, length, width)
    if set_speed.max() >= scenario.set_speed_limit:
        raise InputError(
            f"controller.max_heading: its cosine must exceed the set speed "
            f"({set_speed.max() * 3.6:.4g} km/h) over controller.max_speed. Keep it below "
            f"{math.acos(min(1, set_speed.max() / control.max_speed)):.3g} rad, or raise max_speed."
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
    """Refuse vehicles that are off the road, overlap, or are outside the lane-free law's range."""
    check_design(scenario, fleet)
    limit = scenario.controller.max_heading
    for row in np.flatnonzero(~(np.abs(fleet.heading) < limit))[:1]:
        raise InputError(
            f"{describe(row)}: heading is {fleet.heading[row]:g} rad. Keep it within "
            f"controller.max_heading ({limit:g} rad) either way, or name the column's unit."
        )
    left, right = edges(scenario.road, fleet.x)
    middle, room = 0.5 * (left + right), 0.5 * (left - right - fleet.width)
    is_inside = (np.abs(fleet.y - middle) < room * (1 - 1e-9)) | (fleet.ramp >= 0)
    for row in np.flatnonzero(~is_inside)[:1]:
        raise InputError(
            f"{describe(row)}: y is {fleet.y[row]:g} m, which puts its side off the road. y is 0 "
            f"at the centre line: keep it between {middle[row] - room[row]:g} and "
            f"{middle[row] + room[row]:g} m."
        )
    bound = np.flatnonzero(flags("has_forces")[fleet.controller])
    x, y, length, width = (
        values[bound] for values in (fleet.x, fleet.y, fleet.length, fleet.width)
    )
    ellipses = Ellipses(scenario.controller, scenario.road.ring, fleet.mass, length, width)
    for rear, front, apart in ellipses.pairs(x, y, ellipses.min_gap * (1 + 1e-9)):
        raise InputError(
            f"{describe(bound[rear[0]])} is too close to {describe(bound[front[0]])}: their "
            f"distance sqrt(Δx² + p Δy²) is {apart[0]:.4g} m, and controller.max_density needs "
            f"more than {ellipses.min_gap:.4g} m. Move them apart."
        )
    if fleet.heading.any() or bound.size < len(fleet):
        # An ellipse that covers straight bodies may leave turned ones free to overlap.
        for rear, front in touching(fleet, ellipses.ring):
            raise InputError(f"{describe(rear[0])} overlaps {describe(front[0])}. Move them apart.")
