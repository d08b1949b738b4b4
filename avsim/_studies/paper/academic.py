"""Section 4.1, Figures 1 to 12. Results are in the paper's dimensionless variables."""

from itertools import combinations

import numpy as np
import pandas as pd

from avsim._arrays import Floats
from avsim._macro.protocol import Resolution
from avsim._progress import Progress
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.paper import settings
from avsim._studies.paper.results import Results
from avsim._studies.paper.settings import ACADEMIC_TOLERANCE, TIGHT_TOLERANCE
from avsim._studies.paper.solutions import (
    Solution,
    distance,
    of_grid,
    of_particles,
    recorded,
    simulate,
    with_euler_heun,
)

# The duration and the recording interval. Both are multiples of NM1's step, so none is cut short.
_SPANS = {"start": (0.66, 0.0066), "whole": (33.0, 0.33)}
_PROFILE_TIMES = {"start": (0, 0.033, 0.099), "whole": (3.3, 33), "beyond": (330, 3300)}


class Academic:
    """The academic example."""

    def __init__(self) -> None:
        self.scenario = load_scenario("academic")
        assert self.scenario.scales is not None
        self.scales = scales = self.scenario.scales
        self.grid = Resolution(
            settings.ACADEMIC_CELL * scales.length, settings.ACADEMIC_STEP * scales.time
        )

    def compare_methods(self, results: Results, progress: Progress) -> None:
        """Figures 1 to 9 and 12."""
        spans = {
            name: self._solve(recorded(self.scenario, *span), progress)
            for name, span in _SPANS.items()
        }
        beyond = of_particles(simulate(recorded(self.scenario, 3300, 330), progress))
        profiled = {name: found["particle-tight"] for name, found in spans.items()}
        self._add_profiles(results, profiled | {"beyond": beyond})
        rows = []
        for span, found in spans.items():
            self._add_energies(results, span, found)
            rows += self._add_distances(results, span, found)
        columns = ["pair", "t", "density_sup", "density_l1", "speed_sup", "speed_l1"]
        results.tables["distances"] = pd.DataFrame(rows, columns=columns)

        names = ("particle", "particle-tight", "nm1", "nm2", "nm2-tight")
        early = {name: spans["start"][name] for name in names}
        friction, unit = self.scenario.controller.friction, self.scales.time
        results.tables["academic-decay"] = results.decay(9, early, friction, unit)
        for name, solution in early.items():
            functional = solution.functional / self.scales.energy
            results.curve(8, "start", name, solution.times / unit, functional)
        times, first = early["particle"].times, early["particle"].functional[0]
        exact = first / self.scales.energy * np.exp(-2 * friction * times)
        results.curve(8, "start", "exact", times / unit, exact)

    def vary_friction(self, results: Results, progress: Progress) -> None:
        """Figures 10 and 11, from the paper's settings to ones that show the model itself."""
        coarse = recorded(self.scenario, 1.0, 0.005)
        count, cell = coarse.vehicles.count or 0, self.grid.cell or 0.0
        fine = load_scenario(
            coarse, {"vehicles.count": count * settings.REFINEMENT, "solver.tolerance": 1e-9}
        )
        cases = {
            "paper": (with_euler_heun(coarse, ACADEMIC_TOLERANCE), self.grid, "paper"),
            "tight": (with_euler_heun(coarse, TIGHT_TOLERANCE), self.grid, "midpoint"),
            "refined": (fine, Resolution(cell / settings.REFINEMENT), "midpoint"),
        }
        for panel, (scenario, grid, observer) in cases.items():
            reduced = of_grid("reduced", scenario, grid, progress)  # It does not depend on σ.
            for sigma in settings.FRICTIONS:
                varied = load_scenario(scenario, {"controller.sigma": sigma})
                particles = of_particles(simulate(varied, progress), observer)
                for figure, field in ((10, "density"), (11, "speed")):
                    sup = self._norms(particles, reduced, field)[0]
                    results.curve(figure, panel, f"{sigma}", reduced.times / self.scales.time, sup)

    def _solve(self, scenario: Scenario, progress: Progress) -> dict[str, Solution]:
        usual, tight = (with_euler_heun(scenario, t) for t in (ACADEMIC_TOLERANCE, TIGHT_TOLERANCE))
        particles = simulate(usual, progress)
        return {
            "particle": of_particles(particles),
            "particle-midpoint": of_particles(particles, "midpoint"),
            "particle-tight": of_particles(simulate(tight, progress)),
            "nm1": of_grid("nm1", usual, self.grid, progress),
            "nm2": of_grid("nm2", usual, Resolution(), progress),
            "nm2-tight": of_grid("nm2", tight, Resolution(), progress),
            "reduced": of_grid("reduced", usual, self.grid, progress),
        }

    def _add_profiles(self, results: Results, spans: dict[str, Solution]) -> None:
        scales = self.scales
        for span, times in _PROFILE_TIMES.items():
            for t in times:
                profile = spans[span].at(t * scales.time)
                x = profile.x / scales.length - t
                results.curve(1, "density", f"{t}", x, profile.density / scales.density)
                results.curve(1, "speed", f"{t}", x, profile.speed / scales.speed - 1)

    def _add_energies(self, results: Results, span: str, found: dict[str, Solution]) -> None:
        t = found["particle"].times / self.scales.time
        for own, between, key in ((2, 4, "energy"), (3, 5, "functional")):
            values = {name: getattr(each, key) / self.scales.energy for name, each in found.items()}
            for name in ("particle", "particle-tight"):
                results.curve(own, span, name, t, values[name])
            for one, other in combinations(("particle", "nm1", "nm2"), 2):
                gap = np.abs(values[one] - values[other])
                results.curve(between, span, f"{one} {other}", t, gap)

    def _add_distances(
        self, results: Results, span: str, found: dict[str, Solution]
    ) -> list[tuple]:
        t, rows = found["particle"].times / self.scales.time, []
        pairs = list(combinations(("particle", "nm1", "nm2"), 2))
        for one, other in [*pairs, ("particle-midpoint", "nm1"), ("particle-midpoint", "nm2")]:
            density, speed = (
                self._norms(found[one], found[other], f) for f in ("density", "speed")
            )
            results.curve(6, span, f"{one} {other}", t, density[0])
            if (one, other) in pairs:  # The observers differ in density alone.
                results.curve(7, span, f"{one} {other}", t, speed[0])
            rows.append((f"{one} {other}", t[-1], *density[:, -1], *speed[:, -1]))
        for name in ("particle", "particle-tight"):
            results.curve(12, span, name, t, self._norms(found[name], found["reduced"], "speed")[0])
        return rows

    def _norms(self, first: Solution, second: Solution, field: str) -> Floats:
        """Two rows over time: the sup and L1 norms of the difference on the moving stretch."""
        scales = self.scales
        stretches = np.add.outer(
            scales.speed * first.times, np.multiply(settings.STRETCH, scales.length)
        )
        norms = [
            distance(one, other, field, *stretch)
            for one, other, stretch in zip(first.profiles, second.profiles, stretches, strict=True)
        ]
        return (np.array(norms) / getattr(scales, field) / [1.0, scales.length]).T
