"""The kinds of traffic that a fundamental diagram compares, and the ring that each drives on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from avsim._controllers import SIMULATED, SPECS
from avsim._controllers._in_file import steady_speed
from avsim._errors import InputError, suggestion
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario

BASELINES = tuple(
    name for name, spec in SPECS.items() if spec.is_baseline and spec.layouts[0].keeps_order
)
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
    share: tuple[str, float] | None = None  # Its place in a series that mixes a controller in.

    @property
    def lanes(self) -> int:
        """The lanes that its road has, or would hold."""
        road = self.scenario.road
        width = road.width if road.layout.has_width else 0.0
        return road.lanes or max(1, math.floor(width / _NARROWEST_LANE))

    def ring(self, density: float, count: int, duration: float, seed: int) -> Scenario:
        """`count` vehicles at `density` a lane, of which one brakes at the start."""
        scenario, given = self.scenario, self.scenario.vehicles.model_dump(mode="json")
        start = {key: given[key] for key in ("length", "width", "types", "set_speed_spread")}
        start["count"] = count
        if scenario.road.layout.keeps_order:
            start["position_spread"] = f"{_SHIFT} m"
            if not scenario.is_fluid:
                length = car_length(scenario)
                speeds = (steady_speed(spec, scenario, density, length) for spec in scenario.specs)
                start["speed"] = f"{max(min(speeds), 0.01)!r} m/s"
        elif starts_at_rest(scenario):
            start["speed"] = 0
        brake = {"deceleration": f"{BRAKING} m/s^2", "duration": f"{BRAKING_TIME} s"}
        road = scenario.road.model_dump(mode="json", include={"layout", "lanes"}, exclude_none=True)
        road["length"] = f"{count / self.lanes / density!r} m"
        changes = {
            "duration": f"{duration!r} s",
            "record_every": f"{duration / _FRAMES!r} s",
            "seed": seed,
            "road": road | {"kind": "ring", "width": f"{scenario.road.width!r} m"},
            "vehicles": start,
            "events": [] if starts_at_rest(scenario) else [{"kind": "brake"} | brake],
        }
        dropped = ("solver.method", "inflow", "detectors", "on_collision")
        return load_scenario(scenario, changes | dict.fromkeys(dropped))


def starts_at_rest(scenario: Scenario) -> bool:
    """On the plane rings start from rest, unless a controller's law holds only in motion."""
    return scenario.road.layout.has_width and not scenario.has_speed_limit


def name_of(scenario: Scenario) -> str:
    """The name of the scenario's own traffic."""
    return "Mixed" if scenario.mix.members() else scenario.spec.label


def imperfect_cases(scenario: Scenario, delays: Sequence[float]) -> list[Case]:
    """The scenario's vehicles when perfect, with limits, with each delay, and as they are."""
    name = name_of(scenario)
    cases = [Case(name, load_scenario(scenario, {"imperfections": None}))]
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
    return cases


def delayed_cases(scenario: Scenario, delays: Sequence[float]) -> list[Case]:
    """The scenario's vehicles as they are, and with each other delay."""
    name = name_of(scenario)
    return [Case(name, scenario)] + [
        Case(f"{name}, {delay:g} s delay", load_scenario(scenario, {"imperfections.delay": delay}))
        for delay in sorted(set(delays) - {scenario.imperfections.delay})
    ]


def rival_cases(
    scenario: Scenario, controllers: Sequence[str], shares: Mapping[str, Sequence[float]]
) -> list[Case]:
    """Other controllers on the same road under the same conditions: mixed in, and then alone."""
    for option, kinds in (("shares", shares), ("controllers", controllers)):
        for kind in set(kinds) - SIMULATED.keys():
            raise InputError(f"{option}: '{kind:.60}' is unknown. {suggestion(kind, SIMULATED)}")
    road = {"road.layout": scenario.road.layout.value}
    cases, alone = [], [*controllers]
    for kind, values in shares.items():
        if not all(isinstance(share, int | float) and 0 <= share <= 1 for share in values):
            raise InputError(f"shares: give those of {kind} from 0 to 1, such as 0.2 for 20 %.")
        if scenario.mix.members() or kind == scenario.controller.kind:
            raise InputError(
                f"shares: {kind} is mixed into the scenario's own controller, which must be "
                "another. Change controller.kind, or remove [mix]."
            )
        alone += [kind] * (1 in values)
        for share in sorted(set(values) - {0, 1}):
            mixed = load_scenario(scenario, road | {"mix": {SPECS[kind].key: float(share)}})
            cases.append(Case(f"{100 * share:.4g} % {SPECS[kind].label}", mixed, (kind, share)))
    for kind in dict.fromkeys(alone):
        if scenario.controllers != {kind}:
            own = load_scenario(scenario, road | {"controller.kind": kind, "mix": None})
            cases.append(Case(SPECS[kind].label, own, (kind, 1.0) if kind in shares else None))
    return cases


def baseline_cases(scenario: Scenario, baselines: Sequence[str]) -> list[Case]:
    """Today's traffic: perfect, and in single file."""
    cases, road = [], scenario.road.model_dump(mode="json", include={"kind", "length", "width"})
    for kind in dict.fromkeys(baselines):
        if kind not in BASELINES:
            raise InputError(f"baselines: '{kind:.60}' is unknown. {suggestion(kind, BASELINES)}")
        if scenario.controllers != {kind}:
            alone: dict[str, Any] = {"controller.kind": kind, "road": road}
            alone |= dict.fromkeys(("mix", "imperfections", "guard", "on_collision"))
            cases.append(Case(SPECS[kind].label, load_scenario(scenario, alone)))
    return cases


def limits_of(scenario: Scenario) -> dict[str, float]:
    """The limits on acceleration and braking that are tried, in m/s²."""
    return {key: getattr(scenario.imperfections, key) or usual for key, usual in _LIMITS.items()}


def car_length(scenario: Scenario) -> float:
    """The length of the scenario's ordinary vehicle."""
    return scenario.vehicles.length or min(4.5, 0.9 / scenario.controller.max_density)
