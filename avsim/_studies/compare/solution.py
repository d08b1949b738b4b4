"""What is kept of one method's solution."""

import math
from collections import defaultdict

import numpy as np

from avsim._arrays import Floats
from avsim._observe.flow import Stretch, mean_flow
from avsim._observe.observers import observe_file
from avsim._studies.compare.plan import Plan
from avsim._studies.compare.strip import State, Strip

PARTICLE, MIDPOINT = "particle", "particle-midpoint"


class Solution:
    """A method's fields and its series over the plan's times, as far as it got. All is SI."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name, self.plan = name, plan
        self.status, self.cause = "complete", ""  # Or "collision" or "failed", and what happened.
        self.notes: list[str] = []
        self.scheme = ""  # The particles' integrator.
        self.facts = dict.fromkeys(("cell", "particles", "steps", "seconds"), math.nan)
        self.road = self.moving = Strip(plan.road_cell, plan.scenario.road)
        if plan.drift or plan.cell != plan.road_cell:
            self.moving = Strip(plan.cell, plan.scenario.road, plan.drift)
        self.series: defaultdict[str, Floats] = defaultdict(
            lambda: np.full(plan.times.size, np.nan)
        )
        self.midpoint: Solution | None = None  # The same particles, by the other observer.

    @property
    def reached(self) -> int:
        """How many of the plan's times it has."""
        return len(self.road.rows)

    def add(self, state: State, **values: float) -> None:
        """Append the state at the next time, and the series' values there."""
        row = self.reached
        self.note(row, **values)
        self.road.add(self.plan.times[row], state)
        if self.moving is not self.road:
            self.moving.add(self.plan.times[row], state)

    def add_file(self, x: Floats, speed: Floats, mass: float, **values: float) -> None:
        """Append particles in single file, as each of the two observers sees them."""
        self.midpoint = self.midpoint or Solution(f"{self.name}-midpoint", self.plan)
        time, ring = self.plan.times[self.reached], self.plan.scenario.road.ring
        values |= counted_values(self.plan, x, speed, mass)
        for solution, observer in ((self, "paper"), (self.midpoint, "midpoint")):
            profile = observe_file(x, speed, mass, ring, observer, time)
            peak = profile.density.max(initial=0.0)
            solution.add(profile, mass=profile.mass, peak_density=peak, **values)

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
        is_inside = (x >= 0) & (x <= plan.filled) | (not plan.scenario.inflow)
        stretch = Stretch(plan.filled, mass * speed[is_inside].sum())
    return {"vehicles": mass * x.size, "flow": stretch.flow, "flow_length": stretch.length}


def motion_values(speed: Floats, acceleration: Floats, mass: Floats | float) -> dict[str, float]:
    """The series that vehicles, or cells that hold `mass` of them, give."""
    if not speed.size:
        return {}
    return {
        "least_speed": float(speed.min()),
        "greatest_speed": float(speed.max()),
        "mean_speed": float(np.average(speed, weights=np.broadcast_to(mass, speed.shape))),
        "peak_acceleration": float(np.fmax.reduce(np.abs(acceleration), initial=np.nan)),
    }
