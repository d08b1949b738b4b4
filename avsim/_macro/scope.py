"""What each model can represent. Each check raises `Unsupported` with the reason."""

import numpy as np

from avsim._controllers import Spec, spec_of
from avsim._macro.protocol import Unsupported
from avsim._scenario.events import Gains, SetSpeed
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet


def check_automated(scenario: Scenario, start: Profile) -> None:
    """Refuse what lies outside the model (2.1)-(2.4)."""
    control, speeds = scenario.controller, start.speed[start.density > 0]
    others = sorted(spec.name for spec in drivers(scenario) if not spec.is_fluid)
    refusals = {
        "The macroscopic model describes the bidirectional controller alone, and this scenario "
        f"has {' and '.join(others)} vehicles.": others,
        "The macroscopic model assumes perfect vehicles: it has no term for the sampling, delay, "
        "noise, lag or limits in [imperfections].": not scenario.imperfections.is_off,
        "With a controller.rear_weight other than 1 the forces between two vehicles do not "
        "cancel, so they do not become a pressure and a viscosity.": control.rear_weight != 1,
        "The macroscopic model has one set speed, controller.set_speed, and these vehicles have "
        "their own.": _set_speeds_differ(scenario),
    }
    for reason in (reason for reason, applies in refusals.items() if applies):
        raise Unsupported(reason)
    _check_events(scenario)
    if np.any(start.density >= control.max_density):
        raise Unsupported("The starting density reaches controller.max_density.")
    if np.any((speeds <= 0) | (speeds >= control.max_speed)):
        raise Unsupported("The starting speeds must be above 0 and below controller.max_speed.")


def check_human(scenario: Scenario) -> list[str]:
    """Refuse what ARZ and LWR cannot follow, and say what they leave out of the rest."""
    _check_events(scenario)
    if any(isinstance(event, SetSpeed) for event in scenario.events):
        raise Unsupported(
            "A set-speed event has no counterpart in this model, whose drivers all want "
            "arz.free_speed."
        )
    remarks = {
        "The curve in [arz] is applied to the density of the road's whole width: set "
        "arz.critical_density to match that width.": scenario.road.layout.has_width,
        "The [imperfections] of the vehicles do not apply.": not scenario.imperfections.is_off,
        "The vehicles' own set speeds do not apply: all drivers want arz.free_speed.": (
            _set_speeds_differ(scenario)
        ),
    }
    if scenario.road.narrowings:
        raise Unsupported(
            "This model has one curve for the whole road, and does not know the road's width. "
            "A speed zone gives it a bottleneck."
        )
    return [remark for remark, applies in remarks.items() if applies]


def road_features(scenario: Scenario, start: Profile, top_speed: float) -> list[str]:
    """The things that are fixed to the road and that traffic at up to `top_speed` can meet."""
    road = scenario.road
    reach = start.x[-1] + top_speed * scenario.duration
    present = {
        "inflow": scenario.inflow is not None,
        "speed zones": bool(road.zones),
        "an exit at road.length": not road.ring and road.length is not None and reach > road.length,
    }
    return [feature for feature, is_present in present.items() if is_present]


def check_plain_road(features: list[str], reason: str, other: str) -> None:
    """Refuse any of the `road_features`, for a `reason` that the `other` method does not share."""
    if features:
        raise Unsupported(f"{reason}, so it cannot take {' or '.join(features)}. `{other}` can.")


def _check_events(scenario: Scenario) -> None:
    for event in scenario.events:
        is_for_all = isinstance(event, Gains) or (
            isinstance(event, SetSpeed) and event.vehicle is None
        )
        if not is_for_all and event.time < scenario.duration:
            raise Unsupported(
                f"The {event.kind} event at {event.time:g} s acts on one vehicle, and a "
                "macroscopic model has no single vehicles."
            )


def drivers(scenario: Scenario) -> set[Spec]:
    """The controllers of the vehicles that start, and of those that enter."""
    if not scenario.vehicles.file:
        return set(scenario.specs)
    listed = set(map(spec_of, np.unique(initial_fleet(scenario).controller)))
    return listed.union(scenario.specs if scenario.inflow else ())


def _set_speeds_differ(scenario: Scenario) -> bool:
    given, common = scenario.vehicles, scenario.controller.set_speed
    kinds = [kind for kind in given.types if kind.share]
    if given.set_speed_spread or any(kind.set_speed_spread for kind in kinds):
        return True
    speeds = [kind.set_speed or common for kind in kinds]
    if given.file:
        speeds += np.unique(initial_fleet(scenario).set_speed).tolist()
    return not np.allclose(speeds, common, rtol=1e-9)
