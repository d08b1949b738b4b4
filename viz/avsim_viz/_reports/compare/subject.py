"""A comparison as its report sees it: its families of methods, its units and its frames."""

from dataclasses import replace

import numpy as np

from avsim import Comparison
from avsim._results import METHODS, MIDPOINT, PARTICLE, SPECS, UNCHANGED, Solution, cells_of
from avsim_viz._style import GREY, INK, Look
from avsim_viz._view import Quantity, paper_view, road_view
from avsim_viz._words import is_whole

LOOKS = {name: Look(method.label, *method.look) for name, method in METHODS.items()} | {
    PARTICLE: Look("Particles", INK),
    MIDPOINT: Look("Particles, midpoint observer", GREY, (0, (1, 1)), "h"),
    UNCHANGED: Look("Unchanged start", "#a0a0a0", "-"),
}
_COMFORT = 3.0  # m/s²


class Subject:
    """What the findings, figures and tables share."""

    def __init__(self, result: Comparison) -> None:
        self.result, self.plan, self.scenario = result, result.plan, result.scenario
        self.times, self.reference = self.plan.times, result.reference
        self.solved = {name: each for name, each in result.solutions.items() if each.reached}
        self.particles = self.solved.get(PARTICLE)
        reached = max((each.reached for each in self.solved.values()), default=0)
        self.end = self.times[max(reached - 1, 1)]  # A collision may end the only solution early.
        self.others = others = [each for name, each in self.solved.items() if name != PARTICLE]
        self.automated = [each for each in others if METHODS[each.name].is_automated]
        has_human_drivers = all(spec.continuum == "human" for spec in self.scenario.specs)
        # The `models` stand for these very vehicles. `human` are other drivers, to set beside them.
        self.models = [
            each
            for each in others
            if each in self.automated or METHODS[each.name].is_measured or has_human_drivers
        ]
        self.on_curves = [each for each in others if each not in self.automated]
        self.human = [each for each in others if each not in self.models]
        # In single file, a method that follows particles is the vehicles in other variables.
        is_file = self.scenario.road.layout.keeps_order
        checks = (
            each for each in self.models if not (METHODS[each.name].has_particles and is_file)
        )
        self.check = next(checks, None)
        self.has_two_observers = bool(
            self.reference and self.reference.finest is not self.reference
        )

        # `road` is fixed to the road, and `moving` is the frame in which methods are compared.
        scales, drift = self.scenario.scales, self.plan.drift
        if scales:
            paper = paper_view(scales)
            fixed = Quantity("Position on the road x + t", "", scales.length)
            self.road = replace(paper, position=fixed, drift=0.0)
            self.moving = paper if drift else self.road
        else:
            rows = [row for each in self.solved.values() for row in each.road.rows]
            duration, extent = self.scenario.duration, len(cells_of(rows)) * self.plan.road_cell
            self.road = road_view(duration, extent)
            rows = self.reference.moving.rows if self.reference else []
            self.moving = road_view(duration, len(cells_of(rows)) * self.plan.cell, drift)

    def label(self, name: str) -> str:
        """A method's name for a reader. Particles that are whole vehicles are called so."""
        run = self.result.run
        if name.startswith(PARTICLE) and run and is_whole(run.mass):
            return LOOKS[name].label.replace("Particles", "Vehicles")
        return LOOKS[name].label

    def noun(self, name: str) -> str:
        """A method's name within a sentence."""
        label = self.label(name).replace(", own curve", " on the vehicles' curve")
        return label if label[:2].isupper() else f"the {label[0].lower()}{label[1:]}"

    def traffic(self, solution: Solution) -> str:
        """Whose traffic a solution is, within a sentence."""
        if solution in self.human:
            return f"human drivers ({self.label(solution.name)})"
        if solution is self.particles and self.is_automated:
            return "automated vehicles"
        return self.noun(solution.name)

    @property
    def is_automated(self) -> bool:
        """Whether every vehicle of the run has one of the two automated controllers."""
        run = self.result.run
        kinds = run.vehicles.get("controller", ()) if run else ()
        return all(SPECS[kind].has_forces for kind in set(kinds))

    def moment(self, time: float) -> str:
        """A time within a sentence. An early one is in seconds, however long the run."""
        is_early = time < 120 and not self.scenario.scales
        return (Quantity("Time", "s") if is_early else self.road.time).text(time, 2)

    def seconds(self, value: float) -> str:
        """A delay within a sentence. A gain of time is no delay."""
        return Quantity("", "s").text(max(round(value, 1), 0.0), 2 if value >= 0.95 else 1)

    def metres(self, value: float) -> str:
        """A queue's length within a sentence."""
        return Quantity("", "m").text(value, 2)

    def calm_from(self) -> str:
        """A sentence on when the vehicles' harsh accelerations have ended, if they have."""
        vehicles = self.particles
        if vehicles is None or self.scenario.scales or vehicles.seeds:
            return ""
        harsh = np.flatnonzero(vehicles.series["peak_acceleration"] > _COMFORT)
        if not harsh.size or harsh[-1] + 1 >= vehicles.reached:
            return ""
        when = self.moment(self.times[harsh[-1] + 1])
        return f" In every sample from {when} on, it is under {_COMFORT:g}\u00a0m/s²."

    def with_particles(self, family: list[Solution]) -> list[Solution]:
        """A family of methods, led by the particles if they ran."""
        return [self.particles, *family] if self.particles else family

    def with_observers(self, solutions: list[Solution]) -> list[Solution]:
        """These solutions, with the particles by both observers."""
        midpoint = self.particles and self.particles.midpoint
        is_shown = self.has_two_observers and self.particles in solutions
        return [solutions[0], midpoint, *solutions[1:]] if midpoint and is_shown else solutions

    def having(self, series: str) -> list[Solution]:
        """The solutions that have any value of a series."""
        return [each for each in self.solved.values() if np.isfinite(each.series[series]).any()]
