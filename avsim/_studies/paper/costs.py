"""Tables 6 and 8: the CPU time of each method, without compilation."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from avsim._jit import compile_time
from avsim._macro.protocol import Resolution
from avsim._progress import Progress
from avsim._scenario.schema import Scenario
from avsim._studies.paper import settings
from avsim._studies.paper.academic import Academic
from avsim._studies.paper.belt import belt
from avsim._studies.paper.settings import HOUR, Effort
from avsim._studies.paper.solutions import recorded, simulate, solver_for, with_euler_heun
from avsim._traffic.start import initial_fleet

_BRIEF = 0.3  # Seconds. Shorter work is timed three times, and the least counts.


class Cost(NamedTuple):
    """A row of Table 6 or 8. What does not apply to the method is NaN."""

    method: str  # "particle" is by Euler-Heun, and "fast" by the fast form.
    particles: float
    tolerance: float
    steps: int
    seconds: float
    extrapolated: bool = False


def academic_costs(progress: Progress) -> pd.DataFrame:
    """The data of Table 6."""
    example, rows = Academic(), list[Cost]()
    for tolerance in (settings.ACADEMIC_TOLERANCE, settings.TIGHT_TOLERANCE):
        progress("Table 6", len(rows) / 6)
        scenario = with_euler_heun(example.scenario, tolerance)
        rows += [measure(method, scenario, 33.0) for method in ("particle", "nm2")]
    rows.insert(1, measure("nm1", example.scenario, 33.0, example.grid))
    table = pd.DataFrame([*rows, measure("fast", example.scenario, 33.0)])
    is_usual = table["tolerance"] != settings.TIGHT_TOLERANCE
    return table.assign(paper=table["method"].map(settings.TABLE_6).where(is_usual))


def belt_costs(effort: Effort, progress: Progress) -> pd.DataFrame:
    """The data of Table 8."""
    duration, rows = 0.1 * HOUR, list[Cost]()

    def add(cost: Cost) -> None:
        rows.append(cost)
        progress("Table 8", len(rows) / 12)

    for method in ("particle", "nm2"):
        for count in (None, effort.explicit_particles // 2, effort.explicit_particles):
            add(measure(method, with_euler_heun(belt(count), settings.BELT_TOLERANCE), duration))
        full = with_euler_heun(belt(effort.particles), settings.BELT_TOLERANCE)
        add(extrapolate(rows[-1], measure(method, full, effort.probe)))
    for count in (None, effort.particles):
        add(measure("fast", belt(count), duration))
    for method in ("nm1", "reduced"):
        add(measure(method, belt(None), duration, Resolution(settings.BELT_CELL)))
    table = pd.DataFrame(rows)
    is_full = ~(table["particles"] < effort.particles)
    return table.assign(paper=table["method"].map(settings.TABLE_8).where(is_full))


def extrapolate(whole: Cost, part: Cost) -> Cost:
    """The cost of a whole run with the particles of `part`, from a `whole` run with fewer.

    Stability bounds an explicit step by the square of the particles' mass, and `part` gives the
    time of one step.
    """
    steps = round(whole.steps * (part.particles / whole.particles) ** 2)
    seconds = float(f"{steps * part.seconds / part.steps:.2g}")
    return part._replace(steps=steps, seconds=seconds, extrapolated=True)


def measure(
    method: str, scenario: Scenario, duration: float, grid: Resolution | None = None
) -> Cost:
    """Time one run that records only its ends. `duration` is in the scenario's unit of time."""
    scenario = recorded(scenario, duration, duration)
    particles = math.nan if grid else len(initial_fleet(scenario))
    sizes = particles, math.nan if grid else scenario.solver.tolerance
    if method in ("particle", "fast"):
        return Cost(method, *sizes, *_timed(lambda: simulate(scenario).summary["steps"]))
    solver = solver_for(method, scenario, grid or Resolution())

    def solve() -> int:
        list(solver.snapshots([scenario.duration]))
        return solver.steps_taken

    return Cost(method, *sizes, *_timed(solve))


def _timed(work: Callable[[], int]) -> tuple[int, float]:
    """The steps that `work` reports, and this thread's CPU time for it once it is compiled."""
    before = compile_time()
    timings = [_time_once(work)]
    if compile_time() != before:
        timings = [_time_once(work)]
    if timings[0][1] < _BRIEF:
        timings += [_time_once(work), _time_once(work)]
    return min(timings)


def _time_once(work: Callable[[], int]) -> tuple[int, float]:
    started = time.thread_time()
    return work(), time.thread_time() - started
