"""What each model can represent. Each check raises `Unsupported`, or says what is left out."""

from typing import Any

import numpy as np

from avsim._controllers import Spec, spec_of
from avsim._macro.protocol import Unsupported
from avsim._scenario.events import Event, Gains, SetSpeed
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile
from avsim._traffic.start import initial_fleet
from avsim._traffic.traits import type_table


def check_automated(scenario: Scenario) -> list[str]:
    """Refuse what lies outside the model (2.1)-(2.4)."""
    road, has_width = scenario.road, scenario.road.layout.has_width
    others = sorted(spec.name for spec in drivers(scenario) if not spec.has_forces)
    refusals = {
        "The paper's model describes the paper's controller alone, and this scenario has "
        f"{' and '.join(others)} vehicles.": others,
        "The paper's model has no term for the guard.": scenario.guard.enabled,
        "The paper's model assumes perfect vehicles: it has no term for the sampling, delay, "
        "noise, lag or limits in [imperfections].": not scenario.imperfections.is_off,
        "With a controller.rear_weight other than 1 the forces between two vehicles do not "
        "cancel, so they do not become a pressure and a viscosity.": (
            scenario.controller.rear_weight != 1
        ),
        "The paper's model has one pressure for the whole road, so it takes no narrowings or "
        "ramps.": road.narrowings or road.has_ramps,
        "The paper's model has one set speed, controller.set_speed, and these vehicles have their "
        "own.": not has_width and set_speeds_differ(scenario),
    }
    _refuse(refusals)
    for event in singled_out(scenario):
        if not (has_width and isinstance(event, SetSpeed)):
            raise Unsupported(_one_vehicle(event))
    if set_speeds_differ(scenario):
        return ["All vehicles are given the mean of their set speeds."]
    return []


def check_start(start: Profile, max_density: float, max_speed: float) -> None:
    """Refuse a start outside the state space of (2.1)-(2.4)."""
    speeds = start.speed[start.density > 0]
    if np.any(start.density >= max_density):
        raise Unsupported("The starting density reaches controller.max_density.")
    if np.any((speeds <= 0) | (speeds >= max_speed)):
        raise Unsupported("The starting speeds must be above 0 and below controller.max_speed.")


def check_human(scenario: Scenario) -> list[str]:
    """Refuse what the drivers of `[arz]` cannot follow."""
    for event in singled_out(scenario):
        raise Unsupported(_one_vehicle(event))
    _check_one_curve(scenario, SetSpeed)
    remarks = {
        "The curve in [arz] is applied to the density of the road's whole width: set "
        "arz.critical_density to match that width.": scenario.road.layout.has_width,
        "The [imperfections] of the vehicles do not apply.": not scenario.imperfections.is_off,
        "The vehicles' own set speeds do not apply: all drivers want arz.free_speed.": (
            set_speeds_differ(scenario)
        ),
    }
    return [remark for remark, applies in remarks.items() if applies]


def check_own_curve(scenario: Scenario) -> list[str]:
    """Refuse what the vehicles' own curve cannot follow."""
    _check_one_curve(scenario, SetSpeed if has_flat_curve(scenario) else SetSpeed | Gains)
    if not singled_out(scenario):
        return []
    return [
        "A vehicle that an event singles out is a moving bottleneck. Its path during the event is "
        "taken from the vehicles' run."
    ]


def road_features(scenario: Scenario, start: Profile, top_speed: float) -> list[str]:
    """The things that are fixed to the road and that traffic at up to `top_speed` can meet."""
    road = scenario.road
    reach = start.x[-1] + top_speed * scenario.duration
    present = {
        "inflow": scenario.inflow is not None,
        "speed zones": road.zones,
        "narrowings": road.narrowings,
        "ramps": road.has_ramps,
        "an exit at road.length": not road.ring and road.length is not None and reach > road.length,
    }
    return [feature for feature, is_present in present.items() if is_present]


def drivers(scenario: Scenario) -> set[Spec]:
    """The controllers of the vehicles that start, and of those that enter."""
    if not scenario.vehicles.file:
        return set(scenario.specs)
    listed = set(map(spec_of, np.unique(initial_fleet(scenario).controller)))
    return listed.union(scenario.specs if scenario.has_arrivals else ())


def has_flat_curve(scenario: Scenario) -> bool:
    """Whether all forces between vehicles cancel, so that uniform traffic keeps its set speed."""
    is_own_law = all(spec.has_forces for spec in drivers(scenario)) and not scenario.guard.enabled
    return is_own_law and scenario.controller.rear_weight == 1


def singled_out(scenario: Scenario) -> list[Event]:
    """The events of the run that act on one vehicle."""
    return [
        event
        for event in scenario.events
        if event.time < scenario.duration
        and not isinstance(event, Gains)
        and not (isinstance(event, SetSpeed) and event.vehicle is None)
    ]


def mean_set_speed(scenario: Scenario) -> float:
    """The mean of the vehicles' set speeds: as listed, or as expected from their shares."""
    if scenario.vehicles.file and len(fleet := initial_fleet(scenario)):
        return float(fleet.set_speed.mean())
    shares = [kind.share for kind in scenario.vehicles.types]
    return float(type_table(scenario)[2] @ [*shares, 1 - sum(shares)])


def set_speeds_differ(scenario: Scenario) -> bool:
    """Whether any vehicle has, or is given, another set speed than the controller's."""
    given, common = scenario.vehicles, scenario.controller.set_speed
    kinds = [kind for kind in given.types if kind.share]
    if given.set_speed_spread or any(kind.set_speed_spread for kind in kinds):
        return True
    speeds = [kind.set_speed or common for kind in kinds]
    speeds += [event.set_speed for event in singled_out(scenario) if isinstance(event, SetSpeed)]
    if given.file:
        speeds += np.unique(initial_fleet(scenario).set_speed).tolist()
    return not np.allclose(speeds, common, rtol=1e-9)


def _refuse(reasons: dict[str, object]) -> None:
    for reason, applies in reasons.items():
        if applies:
            raise Unsupported(reason)


def _one_vehicle(event: Event) -> str:
    return (
        f"The {event.kind} event at {event.time:g} s acts on one vehicle, and this model has no "
        "single vehicles."
    )


def _check_one_curve(scenario: Scenario, changing: Any) -> None:
    for event in scenario.events:
        is_for_all = event.time < scenario.duration and event not in singled_out(scenario)
        if is_for_all and isinstance(event, changing):
            raise Unsupported(
                f"The {event.kind} event at {event.time:g} s has no counterpart in this model, "
                "which keeps one speed-density curve for the whole run."
            )
