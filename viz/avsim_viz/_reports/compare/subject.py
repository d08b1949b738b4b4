"""A comparison as its report sees it: its families of methods, its units and its frames."""

from dataclasses import replace

import numpy as np

from avsim import Comparison
from avsim._results import METHODS, MIDPOINT, PARTICLE, SPECS, Solution, cells_of
from avsim_viz._style import GREY, INK, Look
from avsim_viz._view import Quantity, paper_view, road_view
from avsim_viz._words import is_whole

LOOKS = {name: Look(method.label, *method.look) for name, method in METHODS.items()} | {
    PARTICLE: Look("Particles", INK),
    MIDPOINT: Look("Particles, midpoint observer", GREY, (0, (1, 1)), "h"),
}


class Subject:
    """What the findings, figures and tables share."""

    def __init__(self, result: Comparison) -> None:
        self.result, self.plan, self.scenario = result, result.plan, result.scenario
        self.times, self.reference = self.plan.times, result.reference
        self.solved = {name: each for name, each in result.solutions.items() if each.reached}
        self.particles = self.solved.get(PARTICLE)
        reached = max((each.reached for each in self.solved.values()), default=0)
        self.end = self.times[max(reached - 1, 1)]  # A collision may end the only solution early.
        others = [each for name, each in self.solved.items() if name != PARTICLE]
        self.automated = [each for each in others if METHODS[each.name].is_automated]
        self.human = [each for each in others if not METHODS[each.name].is_automated]
        # Whether the methods of human traffic are models of these very vehicles.
        self.has_human_drivers = all(spec.continuum == "human" for spec in self.scenario.specs)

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
        label = self.label(name)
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

    def with_particles(self, family: list[Solution]) -> list[Solution]:
        """A family of methods, led by the particles if they ran."""
        return [self.particles, *family] if self.particles else family

    def with_observers(self, solutions: list[Solution]) -> list[Solution]:
        """These solutions, with the particles by both observers."""
        midpoint = self.particles and self.particles.midpoint
        is_shown = midpoint and self.particles in solutions
        return [solutions[0], midpoint, *solutions[1:]] if midpoint and is_shown else solutions

    def having(self, series: str) -> list[Solution]:
        """The solutions that have any value of a series."""
        return [each for each in self.solved.values() if np.isfinite(each.series[series]).any()]
