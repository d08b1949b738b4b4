"""Section 4.2, Figures 13 to 19 and Table 7. Results are in km, h, veh/km and km/h."""

from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from avsim._arrays import Floats
from avsim._macro.protocol import Resolution, Snapshot
from avsim._observe.energy import human_acceleration
from avsim._observe.flow import Stretch, mean_flow, occupied
from avsim._progress import Progress
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.paper import settings
from avsim._studies.paper.results import Results
from avsim._studies.paper.settings import HOUR, KM, KM_PER_HOUR, PER_KM, Effort
from avsim._studies.paper.solutions import (
    Solution,
    distance,
    index_of,
    of_grid,
    of_particles,
    recorded,
    simulate,
    snapshots,
    solver_for,
    with_euler_heun,
)
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile

# Speeds settle within seconds, so the start has frames of its own: a duration and an interval.
_START, _WHOLE = (36.0, 0.25), (HOUR, 36.0)
_DECAY = (18.0, 0.25)
_ROAD_TIMES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)  # h, in Figures 14 and 15.
_METHOD_TIMES = (0.2, 0.5, 0.75, 1.0)  # h, in Figures 17 and 18.


class Hour(NamedTuple):
    """An hour of automated traffic, in SI."""

    solution: Solution
    acceleration: Floats  # The greatest of any particle, at each time.
    peak: float  # The greatest at any step of the integrator.

    @property
    def mean_flow(self) -> float:
        """(4.18)."""
        return mean_flow(self.solution.times, [*map(Stretch.of_profile, self.solution.profiles)])


def belt(particles: int | None, set_speed: float = 102.0) -> Scenario:
    """The belt with this many particles, or one for each vehicle. `set_speed` is in km/h."""
    changes = {
        "vehicles.count": particles,
        "controller.set_speed": set_speed * KM_PER_HOUR,
        "controller.viscosity": settings.BELT_VISCOSITY * KM * set_speed * KM_PER_HOUR,  # c r v*
    }
    return load_scenario("belt-4500" if particles else "belt", changes)


def automated_hour(scenario: Scenario, progress: Progress, task: str) -> Hour:
    """Two runs, joined: the first seconds in fine steps, and then the hour."""
    runs = [simulate(recorded(scenario, *span), progress, task) for span in (_START, _WHOLE)]
    start, whole = (of_particles(each) for each in runs)
    first = index_of(whole.times, _START[0]) + 1
    joined = Solution(
        np.append(start.times, whole.times[first:]),
        start.profiles + whole.profiles[first:],
        np.append(start.energy, whole.energy[first:]),
        np.append(start.functional, whole.functional[first:]),
    )
    frames = chain(runs[0].frames(), islice(runs[1].frames(), first, None))
    peaks = np.array([np.abs(frame.acceleration).max() for frame in frames])
    return Hour(joined, peaks, runs[0]._vehicle_columns["peak_acceleration"].max())


def automated_traffic(results: Results, effort: Effort, progress: Progress) -> Hour:
    """Figure 13, and the automated vehicles' part of Figures 14 to 16 and Table 7."""
    usual = load_scenario(belt(effort.particles), {"solver.tolerance": settings.FINE_TOLERANCE})
    start = start_profile(usual)
    x = np.linspace(start.x[0], start.x[-1], 401)
    coarse = Profile(x, np.interp(x, start.x, start.density), np.interp(x, start.x, start.speed))
    _add_profile(results, coarse, "start", (13, "density"), (13, "speed"))

    slower = [belt(effort.particles, speed) for speed in list(settings.TABLE_7)[1:]]
    cases = [usual, *slower, belt(None)]
    for limit in settings.OTHER_MAX_SPEEDS:
        cases.append(load_scenario(belt(None), {"controller.max_speed": limit * KM_PER_HOUR}))
    hours, rows = [], []
    for case in cases:
        speeds = np.array([case.controller.set_speed, case.controller.max_speed]) / KM_PER_HOUR
        hours.append(hour := automated_hour(case, progress, f"Particles, v* = {speeds[0]:g} km/h"))
        x = hour.solution.profiles[-1].x / KM
        measured = hour.mean_flow * HOUR, x[0], x[-1], hour.peak
        rows.append((*speeds.round(9), x.size, *measured))
    columns = ["set_speed", "max_speed", "particles", "mean_flow", "rear", "front", "acceleration"]
    results.tables["automated-flows"] = pd.DataFrame(rows, columns=columns)

    for tau in _ROAD_TIMES:
        profile = hours[0].solution.at(tau * HOUR)
        _add_profile(results, profile, f"{tau:g}", (14, "automated"), (15, "automated"))
    for name, hour in (("automated", hours[0]), ("vehicles", hours[len(settings.TABLE_7)])):
        _add_acceleration(results, name, hour.solution.times, hour.acceleration)
    return hours[0]


def human_traffic(results: Results, effort: Effort, progress: Progress) -> None:
    """ARZ's part of Figures 14 to 16 and Table 7, from the paper's scheme to a converged one."""
    scenario = recorded(belt(None), *_WHOLE)
    times = np.union1d(recorded(scenario, *_START).record_times(), scenario.record_times())
    steps = effort.arz_step, settings.LONG_ARZ_STEP
    cases = [("arz-central", Resolution(settings.BELT_CELL, step)) for step in steps]
    cases += [("arz", Resolution(cell)) for cell in effort.sharp_cells]
    rows = []
    for method, resolution in cases:
        solver = solver_for(method, scenario, resolution)
        shots = list(snapshots(solver, times, progress))
        sizes = (solver.resolution.cell or 0.0) / KM, (solver.resolution.step or 0.0) / HOUR
        for threshold in settings.THRESHOLDS:
            flow, rear, front = _human_flow(shots, threshold * PER_KM)
            rows.append((method, *sizes, threshold, flow * HOUR, rear / KM, front / KM))
        if (method, resolution) in (cases[0], cases[-1]):
            _add_human_curves(results, method, scenario, times, shots)
    columns = ["method", "cell", "step", "threshold", "mean_flow", "rear", "front"]
    table = pd.DataFrame(rows, columns=columns)
    for threshold, series in table[table["method"] == "arz"].groupby("threshold"):
        flow = limit_of(series["mean_flow"].to_numpy())
        rows.append(("limit", 0.0, 0.0, threshold, flow, np.nan, np.nan))
    results.tables["arz-flows"] = pd.DataFrame(rows, columns=columns)


def limit_of(values: Floats) -> float:
    """Aitken's limit of results on cells that halve, or NaN if the last three do not converge."""
    before, last = np.diff(values[-3:])
    return values[-1] + last**2 / (before - last) if abs(last) < abs(before) else np.nan


def compare_methods(results: Results, hour: Hour, effort: Effort, progress: Progress) -> None:
    """Figures 17 to 19."""
    explicit = with_euler_heun(belt(effort.explicit_particles), settings.BELT_TOLERANCE)
    whole, early = recorded(explicit, *_WHOLE), recorded(explicit, *_DECAY)
    grids = {"nm1": Resolution(settings.BELT_CELL), "nm2": Resolution()}
    found = {"particle": hour.solution}
    for method, resolution in (grids | {"reduced": Resolution(settings.BELT_CELL)}).items():
        found[method] = of_grid(method, whole, resolution, progress)
    rows = []
    for tau, name in product(_METHOD_TIMES, found):
        profile, particles = found[name].at(tau * HOUR), hour.solution.at(tau * HOUR)
        _add_profile(results, profile, name, (17, f"{tau:g}"), (18, f"{tau:g}"))
        if name != "particle":
            misplaced = distance(profile, particles, "density", *particles.x[[0, -1]])[1]
            rows.append((name, tau, misplaced / particles.mass))
    results.tables["belt-distances"] = pd.DataFrame(rows, columns=["method", "time", "share"])

    decays = {"particle": of_particles(simulate(early, progress))}
    decays |= {name: of_grid(name, early, grid, progress) for name, grid in grids.items()}
    results.tables["belt-decay"] = results.decay(19, decays, explicit.controller.friction, 1.0)


def _human_flow(shots: list[Snapshot], threshold: float) -> tuple[float, float, float]:
    """(4.18), and the ends of the traffic at the last time."""
    stretches = [
        Stretch.of_cells(s.edges, s.density, s.speed, occupied(s.density, threshold, 0.0))
        for s in shots
    ]
    flow = mean_flow(np.array([shot.time for shot in shots]), stretches)
    cells = occupied(shots[-1].density, threshold, 0.0)
    return flow, shots[-1].edges[cells.start], shots[-1].edges[cells.stop]


def _add_human_curves(
    results: Results, method: str, scenario: Scenario, times: Floats, shots: list[Snapshot]
) -> None:
    profiles, peaks = [], []
    for shot in shots:
        cells = occupied(shot.density, settings.THRESHOLD * PER_KM, 0.0)
        density, speed = shot.density[cells], shot.speed[cells]
        profiles.append(Profile(shot.centres[cells], density, speed))
        edges = shot.edges[cells.start : cells.stop + 1]
        acceleration = human_acceleration(edges, density, speed, scenario.arz, 0.0, relaxes=True)
        peaks.append(np.abs(acceleration).max())
    for tau in _ROAD_TIMES:
        profile = profiles[index_of(times, tau * HOUR)]
        _add_profile(results, profile, f"{tau:g}", (14, method), (15, method))
    _add_acceleration(results, method, times, np.array(peaks))


def _add_profile(
    results: Results, profile: Profile, name: str, density: tuple[int, str], speed: tuple[int, str]
) -> None:
    """Add its two fields, each to a figure's panel. The density falls to 0 at both ends."""
    used = occupied(profile.density, settings.THRESHOLD * PER_KM, 0.0)
    x = profile.x[used] / KM
    results.curve(*density, name, np.pad(x, 1, "edge"), np.pad(profile.density[used], 1) / PER_KM)
    results.curve(*speed, name, x, profile.speed[used] / KM_PER_HOUR)


def _add_acceleration(results: Results, name: str, times: Floats, peaks: Floats) -> None:
    is_early = times <= _START[0]
    results.curve(16, "start", name, times[is_early], peaks[is_early])
    results.curve(16, "whole", name, times / HOUR, peaks)
