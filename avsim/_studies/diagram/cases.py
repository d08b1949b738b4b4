"""The kinds of traffic that a fundamental diagram compares, and the ring that each drives on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from avsim._controllers import SPECS
from avsim._controllers._in_file import steady_speed
from avsim._errors import InputError, suggestion
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario

BASELINES = tuple(name for name, spec in SPECS.items() if spec.is_baseline)
BRAKING, BRAKING_TIME = 3.0, 2.0  # m/s², s: the disturbance that every ring gets.
_LIMITS = {"max_acceleration": 2.0, "max_deceleration": 4.0}  # m/s², if the scenario has none.
_FRAMES = 100
_SAMPLING_PERIOD = 0.05  # s
_NARROWEST_LANE = 3.25  # m
_SHIFT = 0.05  # m: it seeds waves where traffic is too slow for braking to do so.


@dataclass(frozen=True)
class Case:
    """One curve of the diagram."""

    name: str
    scenario: Scenario

    @property
    def lanes(self) -> int:
        """The lanes of human traffic that its road would hold."""
        width = self.scenario.road.width if self.scenario.road.layout.has_width else 0.0
        return max(1, math.floor(width / _NARROWEST_LANE))

    def ring(self, density: float, vehicles: int, duration: float) -> Scenario:
        """Steady traffic at `density` a lane, in which one vehicle brakes at the start."""
        scenario, given = self.scenario, self.scenario.vehicles.model_dump(mode="json")
        start = {key: given[key] for key in ("length", "width", "types", "set_speed_spread")}
        start["count"] = vehicles * self.lanes
        if scenario.road.layout.keeps_order:
            start["position_spread"] = f"{_SHIFT} m"
            if not scenario.is_fluid:
                length = car_length(scenario)
                speeds = (steady_speed(spec, scenario, density, length) for spec in scenario.specs)
                start["speed"] = f"{max(min(speeds), 0.01)!r} m/s"
        brake = {"deceleration": f"{BRAKING} m/s^2", "duration": f"{BRAKING_TIME} s"}
        road = {"length": f"{vehicles / density!r} m", "width": f"{scenario.road.width!r} m"}
        changes = {
            "duration": f"{duration!r} s",
            "record_every": f"{duration / _FRAMES!r} s",
            "road": {"kind": "ring"} | road,
            "vehicles": start,
            "events": [{"kind": "brake"} | brake],
            "solver.method": None,
            "inflow": None,
            "detectors": None,
        }
        return load_scenario(scenario, changes)


def cases_of(scenario: Scenario, baselines: Sequence[str], delays: Sequence[float]) -> list[Case]:
    """The scenario's vehicles when perfect and when not, and then the baselines."""
    for kind in baselines:
        if kind not in BASELINES:
            raise InputError(f"baselines: '{kind:.60}' is unknown. {suggestion(kind, BASELINES)}")
    perfect = load_scenario(scenario, {"imperfections": None})
    name = "Mixed" if scenario.mix.members() else scenario.spec.label
    cases = [Case(name, perfect)]
    if not all(spec.is_baseline for spec in scenario.specs):
        limits = {key: f"{value!r} m/s^2" for key, value in limits_of(scenario).items()}
        for delay in sorted({0.0, *delays}):
            faults = {"imperfections": limits | {"delay": f"{delay!r} s"}}
            label = f"limits and {delay:g} s delay" if delay else "acceleration limits"
            if delay and scenario.road.layout.has_width:  # There, a delay needs sampling.
                period = scenario.imperfections.sampling_period or _SAMPLING_PERIOD
                faults["imperfections"]["sampling_period"] = f"{period!r} s"
                label += f", {1 / period:.3g} Hz"
            cases.append(Case(f"{name}, {label}", load_scenario(scenario, faults)))
    given = scenario.imperfections
    if not given.is_off and all(given != case.scenario.imperfections for case in cases):
        cases.append(Case(f"{name}, the scenario's imperfections", scenario))
    for kind in dict.fromkeys(baselines):
        if scenario.controllers != {kind}:
            alone: dict[str, Any] = {"controller.kind": kind, "mix": None}
            alone |= {"road.layout": None, "road.narrowings": None}
            cases.append(Case(SPECS[kind].label, load_scenario(perfect, alone)))
    return cases


def limits_of(scenario: Scenario) -> dict[str, float]:
    """The limits on acceleration and braking that are tried, in m/s²."""
    return {key: getattr(scenario.imperfections, key) or usual for key, usual in _LIMITS.items()}


def car_length(scenario: Scenario) -> float:
    """The length of the scenario's ordinary vehicle."""
    return scenario.vehicles.length or min(4.5, 0.9 / scenario.controller.max_density)
