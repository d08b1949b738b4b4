"""Particle and grid solutions in one form, and what is measured on them. All is SI."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._errors import RunError
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Resolution, Snapshot
from avsim._macro.solver import Solver
from avsim._observe.energy import automated_balance, energies
from avsim._observe.observers import observe_frame
from avsim._progress import Progress, silent
from avsim._runs.result import Run
from avsim._runs.simulate import run
from avsim._scenario.gains import gains_of
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile


class Solution(NamedTuple):
    """The automated-vehicle model's state at each time."""

    times: Floats
    profiles: list[Profile]
    energy: Floats  # E_n
    functional: Floats  # W_n

    def at(self, time: float) -> Profile:
        """The profile at one of `times`."""
        return self.profiles[index_of(self.times, time)]


def index_of(times: Floats, time: float) -> int:
    """The place of a time that must be among `times`."""
    return int(np.flatnonzero(np.isclose(times, time, rtol=1e-9))[0])


def recorded(scenario: Scenario, duration: float, every: float) -> Scenario:
    """The scenario with another duration and recording interval, in its own unit of time."""
    return load_scenario(scenario, {"duration": duration, "record_every": every})


def with_euler_heun(scenario: Scenario, tolerance: float) -> Scenario:
    """The scenario with the paper's integrator. NM2 takes the same tolerance from it."""
    return load_scenario(scenario, {"solver.method": "euler-heun", "solver.tolerance": tolerance})


def simulate(scenario: Scenario, progress: Progress = silent, task: str = "Particles") -> Run:
    """A particle run, which must reach its end."""
    result = run(scenario, progress=lambda _, fraction: progress(task, fraction))
    if result.status != "complete":
        raise RunError(f"'{scenario.title}' ended early, in a {result.status}. Please report this.")
    return result


def of_particles(result: Run, observer: str = "paper") -> Solution:
    """A run as an observer sees it. E_n and W_n come from its positions and speeds."""
    assert result._laws is not None
    frames = list(result.frames())
    profiles = [observe_frame(frame, result.mass, 0.0, observer) for frame in frames]
    energy, functional = np.transpose([energies(frame, result._laws, 0.0) for frame in frames])
    return Solution(result.times, profiles, energy, functional)


def solver_for(method: str, scenario: Scenario, resolution: Resolution) -> Solver:
    """A grid method, however long it would take to reach the scenario's end."""
    return make_solver(method, scenario, start_profile(scenario), resolution, patience=math.inf)


def snapshots(solver: Solver, times: Floats, progress: Progress) -> Iterator[Snapshot]:
    """A solver's snapshots, with progress."""
    for shot in solver.snapshots(times):
        progress(solver.label, shot.time / times[-1])
        yield shot


def of_grid(
    method: str, scenario: Scenario, resolution: Resolution, progress: Progress = silent
) -> Solution:
    """NM1, NM2 or the reduced model, at the scenario's recorded times."""
    solver, times = solver_for(method, scenario, resolution), scenario.record_times()
    laws, profiles, balances = gains_of(scenario), [], []
    for shot in snapshots(solver, times, progress):
        assert shot.edge_speed is not None
        end_mass = shot.mass / shot.density.size / 2 * solver.has_particles
        balance = automated_balance(shot.edges, shot.density, shot.edge_speed, laws, 0.0, end_mass)
        balances.append((balance.energy, balance.functional))
        # Densities belong to the centres and speeds to the edges, so the profile needs both.
        x = np.union1d(shot.edges, shot.centres)
        density = np.interp(x, shot.centres, shot.density)
        profiles.append(Profile(x, density, np.interp(x, shot.edges, shot.edge_speed)))
    return Solution(times, profiles, *np.transpose(balances))


def distance(
    first: Profile, second: Profile, field: str, low: float, high: float
) -> tuple[float, float]:
    """The sup and L1 norms of the difference in "density" or "speed", from `low` to `high`."""
    x = np.unique(np.clip(np.concatenate([first.x, second.x, [low, high]]), low, high))
    one, other = (np.interp(x, each.x, getattr(each, field)) for each in (first, second))
    gap = np.abs(one - other)
    return float(gap.max()), float(np.trapezoid(gap, x))
