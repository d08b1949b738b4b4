"""The vehicles' own speed-density curve: exact where their controller has one, or else measured."""

import math
from dataclasses import dataclass

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._arrays import Floats
from avsim._controllers import Spec
from avsim._controllers._in_file import steady_speed
from avsim._errors import InputError, RunError
from avsim._macro import scope
from avsim._macro.curve import Curve
from avsim._macro.protocol import Unsupported
from avsim._progress import Progress
from avsim._scenario.schema import Scenario
from avsim._studies.compare.rings import lanes_in, on_all_cores, ring_of
from avsim._traffic.fleet import Fleet
from avsim._traffic.traits import type_table

EXACT, FLAT, MEASURED = "exact", "flat", "measured"
# The measured densities, as shares of that at which bodies touch.
_SHARES = (0.02, 0.05, 0.08, 0.11, 0.14, 0.18, 0.23, 0.29, 0.36, 0.45, 0.55, 0.67, 0.8)
VEHICLES = 60
DURATION = 180.0  # s, of which the last third is measured.
_SAMPLES = 12
_EXACT_POINTS = 400
_FLAT_UNTIL = 0.75  # Of the greatest density. A solver needs the flow to fall at a finite rate.
_STEEPEST = 3.0  # No wave runs back faster than this multiple of the free speed.


@dataclass(frozen=True)
class OwnCurve:
    """Speeds of uniform traffic, and the curve through them."""

    source: str  # EXACT, FLAT or MEASURED.
    density: Floats
    speed: Floats
    curve: Curve

    @property
    def is_measured(self) -> bool:
        """Whether its points come from runs."""
        return self.source == MEASURED


def own_curve(
    scenario: Scenario, fleet: Fleet, speed_limit: float, width: float, progress: Progress
) -> OwnCurve:
    """The curve on a road with this limit and this width."""
    (spec, *others), sizes = scope.drivers(scenario), _mean_sizes(scenario, fleet)
    is_alike = not (others or scenario.vehicles.types or scope.set_speeds_differ(scenario))
    is_alike &= not scenario.guard.enabled
    is_alike &= not len(fleet) or not np.ptp(fleet.length)
    if scope.has_flat_curve(scenario):
        control, abreast = scenario.controller, 1
        if scenario.road.layout.has_width:
            room = (width - sizes[1]) * math.sqrt(control.lateral_stretch)
            abreast += math.floor(room * control.max_density)
        source, density = FLAT, abreast * control.max_density * np.array([0.0, _FLAT_UNTIL])
        speed = np.full(2, min(scope.mean_set_speed(scenario), speed_limit))
    elif is_alike and spec.command and not spec.memory and scenario.road.layout.keeps_order:
        source, (density, speed) = EXACT, _exact(scenario, spec, speed_limit, sizes[0])
    else:
        abreast = 1 if scenario.road.layout.keeps_order else max(1, width // (sizes[1] + 0.2))
        if all(each.keeps_lanes for each in (spec, *others)):
            abreast = lanes_in(scenario.road, width)
        densities = abreast / sizes[0] * np.array(_SHARES)
        source = MEASURED
        density, speed = _measured(scenario, fleet, densities, speed_limit, width, progress)
    return OwnCurve(source, density, speed, _through(density, speed))


def _mean_sizes(scenario: Scenario, fleet: Fleet) -> Floats:
    """The vehicles' mean length and width."""
    if scenario.vehicles.file and len(fleet):
        return np.array([fleet.length.mean(), fleet.width.mean()])
    shares = [kind.share for kind in scenario.vehicles.types]
    return type_table(scenario)[:2] @ [*shares, 1 - sum(shares)]


def _exact(
    scenario: Scenario, spec: Spec, speed_limit: float, length: float
) -> tuple[Floats, Floats]:
    """Solve the controller for a steady speed. In a zone, it aims at the limit."""
    limited = {
        "controller": scenario.controller.model_copy(update={"set_speed": speed_limit}),
        "arz": scenario.arz.model_copy(update={"free_speed": speed_limit}),
    }
    scenario = scenario.model_copy(update=limited)
    density = np.linspace(1e-6, 1 - 1e-6, _EXACT_POINTS) ** 1.5 / length
    return density, np.array([steady_speed(spec, scenario, each, length) for each in density])


def _measured(
    scenario: Scenario,
    fleet: Fleet,
    densities: Floats,
    speed_limit: float,
    width: float,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """The mean speed on rings that start at a crawl, where the vehicles fit and do not crash."""
    start = 0.0 if math.isinf(scenario.speed_limit) else 0.05 * speed_limit

    def drive(density: float, _: Progress) -> float | str:
        changes = {"duration": f"{DURATION} s", "vehicles__speed": f"{start:.17g} m/s"}
        changes["solver__step"] = f"{DURATION / 3 / _SAMPLES} s"
        zone = {
            "start": 0,
            "end": f"{VEHICLES / density:.17g} m",
            "speed_limit": f"{speed_limit:.17g} m/s",
        }
        zones = [zone] * any(each.speed_limit == speed_limit for each in scenario.road.zones)
        try:
            ring = ring_of(scenario, fleet, VEHICLES, density, width, road__zones=zones, **changes)
            model, places = TrafficModel(ring), []
            for time in (2 * DURATION / 3, DURATION):
                model.advance_to(time)
                places.append(model.frame().x.mean())
        except (InputError, RunError) as error:
            return str(error)
        if not model.running and model.collision:
            return "Two of them collide."
        return (places[1] - places[0]) / (DURATION / 3)

    def measure(wanted: Floats) -> dict[float, float | str]:
        found = on_all_cores(drive, wanted.tolist(), "Measuring the speed-density curve", progress)
        return dict(zip(wanted.tolist(), found, strict=True))

    def known(found: dict[float, float | str]) -> Floats:
        return np.array(sorted(row for row in found.items() if not isinstance(row[1], str))).T

    found = measure(densities)
    failures = {density: why for density, why in found.items() if isinstance(why, str)}
    if len(found) - len(failures) < 2:
        raise Unsupported(
            "The vehicles' speed-density curve could not be measured on a uniform ring of "
            f"{min(failures) * 1e3:.3g} veh/km. {failures[min(failures)]}"
        )
    density, speed = known(found)
    peak = int(np.argmax(density * speed))
    beside = density[max(peak - 1, 0) : peak + 2]
    density, speed = known(found | measure((beside[1:] + beside[:-1]) / 2))
    return density, speed


def _through(density: Floats, speed: Floats) -> Curve:
    """The curve nearest to these points whose speed never rises and whose flow has one peak.

    Beyond the last point the flow falls along a straight line.
    """
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import isotonic_regression

    free = speed.max()
    if not free > 1e-3:
        raise Unsupported("On a uniform ring these vehicles do not move, so they have no curve.")
    is_moving = (density > 0) & (speed > 1e-4 * free)
    stopped = density[density > density[is_moving].max()].min(initial=math.inf)
    density, speed = density[is_moving], isotonic_regression(speed[is_moving], increasing=False).x
    flow, peak = density * speed, int(np.argmax(density * speed))
    flow[:peak], flow[peak:] = (
        np.maximum.accumulate(flow[:peak]),
        np.minimum.accumulate(flow[peak:]),
    )
    wave = _STEEPEST * free
    if peak < flow.size - 1 and flow[-1] < flow[peak]:  # The slope of the congested branch.
        wave = min(wave, (flow[peak] - flow[-1]) / (density[-1] - density[peak]))
    standstill = min(density[-1] + flow[-1] / wave, stopped)
    standstill = max(standstill, density[-1] + flow[-1] / (_STEEPEST * free))
    between = PchipInterpolator(np.append(0.0, density), np.append(0.0, flow))
    smooth = PchipInterpolator(np.append(0.0, density), np.append(speed[0], flow / density))

    def speed_at(at: Floats) -> Floats:
        inside = np.minimum(at, density[-1])
        falling = flow[-1] * np.maximum(standstill - at, 0.0) / (standstill - density[-1])
        congested = np.where(at > inside, falling, between(inside)) / np.maximum(at, 1e-30)
        return np.where(
            at < density[peak],
            np.minimum(smooth(inside), flow[peak] / np.maximum(at, 1e-30)),
            congested,
        )

    return Curve.of(speed_at, standstill)
