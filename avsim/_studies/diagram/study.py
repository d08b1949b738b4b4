"""The fundamental diagram: flow and speed against density, measured on rings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from avsim import _limits
from avsim._controllers._in_file import steady_speed
from avsim._display import Displayed
from avsim._errors import InputError, RunError
from avsim._input import units
from avsim._progress import Progress, silent
from avsim._runs.arguments import Quantity, quantities, quantity
from avsim._runs.measure import edie
from avsim._runs.remarks import collected_warnings
from avsim._runs.result import Run
from avsim._runs.simulate import run
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.diagram.cases import Case, car_length, cases_of
from avsim._traffic.start import initial_fleet

_DENSITIES = np.array([5, 10, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100, 120, 140]) / 1000
_COLUMNS = [
    *("case", "controller", "density", "status", "flow", "speed", "drift", "least_speed"),
    *("greatest_speed", "rms_acceleration", "least_gap", "peak_acceleration"),
    *("collision_time", "remark"),
]


@dataclass(frozen=True)
class Diagram(Displayed):
    """A fundamental diagram, in SI and for one lane.

    `points` has a row for each case and density. Its status is "complete", "collision", "failed"
    or "does not fit", and only a complete row has a flow. `curves` holds the exact steady states
    of the baselines, whether or not they are stable.
    """

    scenario: Scenario
    points: pd.DataFrame
    curves: pd.DataFrame
    vehicles: int
    duration: float
    lanes: int  # A lane-free road's density and flow are divided by this.
    options: tuple[str, ...] = ()  # The command's words for the densities, baselines and delays.

    @property
    def capacities(self) -> pd.DataFrame:
        """For each case, the greatest flow measured below its least density that ended badly."""
        rows = []
        for case, points in self.points.groupby("case", sort=False):
            broken = points["density"][points["status"].isin(["collision", "failed"])].min()
            sound = points[(points["status"] == "complete") & ~(points["density"] > broken)]
            best = sound.nlargest(1, "flow")[["flow", "density"]].max()
            rows.append({"case": case, **best, "breaks_at": broken})
        return pd.DataFrame(rows)


def fundamental_diagram(
    scenario: ScenarioSource = "belt",
    *,
    densities: Sequence[Quantity] | None = None,
    baselines: Sequence[str] = ("idm",),
    delays: Sequence[Quantity] = (0.2, 0.5),
    vehicles: int = 30,
    duration: Quantity = 600.0,
    progress: Progress = silent,
) -> Diagram:
    """Measure the scenario's controller and the `baselines` on a ring at each density.

    One vehicle brakes at the start, and Edie's flow is taken over the second half of `duration`.
    The controller is run perfect, with limits on acceleration (the scenario's if it has any), with
    those and each of the `delays`, and with the scenario's other imperfections.
    """
    scenario = load_scenario(scenario)
    duration = quantity("duration", duration, units.TIME, positive=True)
    lags = quantities("delays", delays, units.TIME)
    if min(lags, default=0) < 0 or duration < 20:
        raise InputError("Give delays of 0 or more, and a duration of 20 s or more.")
    if not isinstance(vehicles, int | np.integer) or not 2 <= vehicles <= _limits.VEHICLES:
        raise InputError(f"vehicles: give a whole number from 2 to {_limits.VEHICLES:,}.")
    baselines = [baselines] if isinstance(baselines, str) else baselines
    cases = cases_of(scenario, baselines, lags)
    levels = _densities(scenario, densities)
    _limits.check_limit(len(cases) * len(levels), _limits.SWEEP_RUNS, "The runs", "Use fewer.")
    rows: list[dict[str, Any]] = []
    for case in cases:
        for density in levels:
            progress("Driving rings", len(rows) / (len(cases) * len(levels)))
            known = {"case": case.name, "controller": case.scenario.controller.kind}
            ring = case.ring(density, int(vehicles), duration)
            rows.append(known | {"density": density} | _point(ring, case.lanes))
    points = pd.DataFrame(rows, columns=_COLUMNS).fillna({"remark": ""})
    if (points["status"] == "does not fit").all():
        raise InputError(f"No ring could be filled. {points['remark'][0]}")
    options = (
        f"--densities={','.join(f'{level:.10g}' for level in levels)}",
        f"--baselines={','.join(baselines)}",
        f"--delays={','.join(f'{lag:.10g}' for lag in lags)}",
        f"--vehicles={vehicles}",
        f"--duration={duration:.10g}",
    )
    lanes = cases[0].lanes
    return Diagram(scenario, points, _curves(cases), int(vehicles), duration, lanes, options)


def _densities(scenario: Scenario, given: Sequence[Quantity] | None) -> list[float]:
    jam = 1 / car_length(scenario)
    if given is None:
        return (_DENSITIES * min(1.0, 0.8 * jam / _DENSITIES[-1])).tolist()
    levels = sorted(set(quantities("densities", given, units.DENSITY)))
    if not levels or levels[0] <= 0 or levels[-1] >= jam:
        raise InputError(
            f"densities: keep them above 0 and below {1e3 * jam:.4g} veh/km, where bumpers touch. "
            'A bare number is in veh/m: write "30 veh/km".'
        )
    return levels


def _point(ring: Scenario, lanes: int) -> dict[str, Any]:
    try:
        initial_fleet(ring)
    except InputError as error:
        return {"status": "does not fit", "remark": str(error)}
    with collected_warnings() as remarks:
        try:
            result = run(ring)
        except RunError as error:
            return {"status": "failed", "remark": str(error)}
    point = {
        "status": result.status,
        "least_gap": result.vehicles["least_gap"].min(),
        "peak_acceleration": result.vehicles["peak_acceleration"].max(),
        "remark": " ".join(remarks),
    }
    if result.collision:
        return point | {"collision_time": result.collision.time}
    return point | _second_half(result, lanes)


def _second_half(result: Run, lanes: int) -> dict[str, float]:
    """Edie's measures over the whole ring. `drift` is the flow's relative change within them."""
    end = result.times[-1]
    early, late = edie(result, x=[0, result.road.ring], time=[end / 2, 0.75 * end, end])["flow"]
    flow, density = (early + late) / 2, len(result.frame(0)) / result.road.ring
    frames = [frame for frame in result.frames() if frame.time >= end / 2]
    speeds = np.concatenate([frame.speed for frame in frames])
    return {
        "flow": flow / lanes,
        "speed": flow / density,
        "drift": (late - early) / flow if flow > 0 else 0.0,
        "least_speed": speeds.min(),
        "greatest_speed": speeds.max(),
        "rms_acceleration": np.sqrt(np.mean([frame.acceleration**2 for frame in frames])),
    }


def _curves(cases: list[Case]) -> pd.DataFrame:
    rows = []
    for case in cases:
        scenario, length = case.scenario, car_length(case.scenario)
        is_uniform = not (scenario.vehicles.types or scenario.vehicles.set_speed_spread)
        is_plain = is_uniform and scenario.imperfections.is_off and not scenario.mix.members()
        if scenario.spec.is_baseline and is_plain:
            for density in np.linspace(0, 1 / length, 446)[1:-1]:
                speed = steady_speed(scenario.spec, scenario, density, length)
                rows.append((case.name, density, density * speed, speed))
    return pd.DataFrame(rows, columns=["case", "density", "flow", "speed"])
