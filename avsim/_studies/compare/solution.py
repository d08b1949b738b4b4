"""What is kept of one method's solution."""

import math
from collections import defaultdict

import numpy as np

from avsim._arrays import Floats
from avsim._observe.counts import Sighting, counted_fields
from avsim._observe.dataset import is_still_fed, road_edges
from avsim._observe.flow import Stretch, mean_flow
from avsim._observe.observers import observe_file
from avsim._observe.service import delay, is_queuing, throughput, time_losing, wanted_speeds
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.strip import State, Strip

PARTICLE, MIDPOINT = "particle", "particle-midpoint"
UNCHANGED = "unchanged"


class Solution:
    """A method's fields and its series over the plan's times, as far as it got. All is SI."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name, self.plan = name, plan
        self.status, self.cause = "complete", ""  # Or "collision" or "failed", and what happened.
        self.notes: list[str] = []
        self.scheme = ""  # The particles' integrator.
        self.facts = dict.fromkeys(("cell", "particles", "steps", "seconds"), math.nan)
        self.raw = self.road = self.moving = Strip(plan.road_cell, plan.scenario)
        if plan.drift or plan.cell != plan.road_cell:
            self.moving = Strip(plan.cell, plan.scenario, plan.drift)
        self.peak_acceleration = math.nan  # The greatest that was seen between the times too.
        self.service = dict.fromkeys(("throughput", "delay"), math.nan)
        self.series: defaultdict[str, Floats] = defaultdict(
            lambda: np.full(plan.times.size, np.nan)
        )
        self.midpoint: Solution | None = None  # The same particles, by the other observer.
        self.queued: list[Floats] = []  # At each time, the centres of the cells in a queue.
        self.seeds: list[Solution] = []  # The runs of which it is the mean.

    @property
    def reached(self) -> int:
        """How many of the plan's times it has."""
        return len(self.road.rows)

    @property
    def finest(self) -> "Solution":
        """The solution by the observer with which it is compared."""
        return self.midpoint if self.midpoint and self.plan.observer == "paper" else self

    def add(self, state: State, **values: float) -> None:
        """Append the state at the next time, and the series' values there."""
        row = self.reached
        self.note(row, **values)
        self.road.add(self.plan.times[row], state)
        if self.moving is not self.road:
            self.moving.add(self.plan.times[row], state)

    def add_file(self, row: int, x: Floats, speed: Floats, mass: float, /, **values: float) -> None:
        """Append particles in single file, as the midpoint observer and the paper's see them."""
        self.midpoint = self.midpoint or Solution(f"{self.name}-midpoint", self.plan)
        time, ring = self.plan.times[row], self.plan.scenario.road.ring
        for solution, observer in ((self.midpoint, "midpoint"), (self, "paper")):
            if solution is self.midpoint or self.plan.observer == observer:
                profile = observe_file(x, speed, mass, ring, observer, time)
                peak = profile.density.max(initial=0.0)
                solution.add(profile, **values | {"mass": profile.mass, "peak_density": peak})

    def add_counts(self, sightings: list[Sighting], mass: float, reached: int) -> None:
        """Fill in the fields of the first times from cumulative counts."""
        scenario, cell = self.plan.scenario, self.plan.cell
        ends = [end for each in sightings if each.x.size for end in (each.x.min(), each.x.max())]
        edges = road_edges(min(ends, default=0.0), max(ends, default=0.0), cell, scenario.road.ring)
        if scenario.inflow:
            edges = np.linspace(0.0, self.plan.filled, round(self.plan.filled / cell) + 1)
        times, is_fed = self.plan.times[:reached], is_still_fed(scenario)
        self.add_fields(
            edges, *counted_fields(sightings, times, edges, mass, scenario.road.ring, is_fed)
        )

    def add_fields(self, edges: Floats, density: Floats, speed: Floats) -> None:
        """Append means over (times, cells), where the cells are the plan's."""
        for row in zip(density, speed, strict=True):
            self.road.add_means(round(edges[0] / self.plan.cell), *row)

    def finish(self, free_speed: float) -> None:
        """Smooth the fields if the plan says so, and find what follows from them.

        `free_speed` is what its traffic wants on an open road, at the start.
        """
        plan, road = self.plan, self.plan.scenario.road
        if plan.smoothing:
            is_one, self.road = self.moving is self.raw, self.raw.smoothed(plan.smoothing)
            self.moving = self.road if is_one else self.moving.smoothed(plan.smoothing)
        free_speeds, cell = free_speed * plan.set_speed_factors(), self.road.cell
        for index, (first, density, flow) in enumerate(self.road.rows):
            x = cell * (first + 0.5 + np.arange(density.size))
            wanted = wanted_speeds(road, x, free_speeds[index])
            speed = flow / np.where(density > 0, density, np.inf)
            self.queued.append(x[is_queuing(road, x, density, speed, free_speeds[index])])
            self.note(
                index,
                queue=cell * self.queued[-1].size,
                losing=time_losing(cell * density, speed, wanted),
            )
            if plan.smoothing or math.isnan(self.series["peak_density"][index]):
                self.note(index, peak_density=density.max(initial=0.0))
        if self.reached == plan.times.size:
            series = self.series
            served = series["vehicles"][0] + series["entered"][-1] + series["waiting"][-1]
            self.service["delay"] = delay(plan.times, series["losing"], series["waiting"], served)
            left = series["left"] - series["left"][0]
            self.service["throughput"] = (
                self.mean_flow() if road.ring else throughput(plan.times, left)
            )

    def note(self, row: int, **values: float) -> None:
        """Set the series' values at one time."""
        for name, value in values.items():
            self.series[name][row] = value

    def mean_flow(self, name: str = "flow") -> float:
        """A flow's mean over the duration, as in a run's metrics. A part of a run has none."""
        plan, rows = self.plan, self.plan.regular
        if self.reached < plan.times.size:
            return math.nan
        length, flow = self.series[f"{name}_length"][rows], self.series[name][rows]
        stretches = np.column_stack([length, np.nan_to_num(flow) * length])
        can_vanish = plan.has_exit or plan.scenario.road.layout.has_width
        return mean_flow(plan.times[rows], stretches, can_vanish)


def counted_values(plan: Plan, x: Floats, speed: Floats, mass: float) -> dict[str, float]:
    """The vehicles and their flow, by counting: an observer's profile holds roughly as many."""
    stretch = Stretch.of_vehicles(x, speed, mass)
    if plan.filled:
        is_inside = (x >= 0) & (x <= plan.filled) | bool(plan.scenario.road.ring)
        stretch = Stretch(plan.filled, mass * speed[is_inside].sum())
    return {
        "vehicles": mass * x.size,
        "mass": mass * x.size,
        "flow": stretch.flow,
        "flow_length": stretch.length,
    }


def motion_values(speed: Floats, acceleration: Floats, mass: Floats | float) -> dict[str, float]:
    """The series that vehicles, or cells that hold `mass` of them, give."""
    if not speed.size:
        return {}
    mean = speed @ mass / mass.sum() if isinstance(mass, np.ndarray) else speed.sum() / speed.size
    return {
        "least_speed": float(speed.min()),
        "greatest_speed": float(speed.max()),
        "mean_speed": float(mean),
        "peak_acceleration": float(np.fmax.reduce(np.abs(acceleration), initial=np.nan)),
    }
