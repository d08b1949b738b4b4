"""What solvers with a speed-density curve share: a constant step, on a grid fixed to the road."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._macro import inputs, scope
from avsim._macro.curve import Curve, Tables, mean_speeds
from avsim._macro.junctions import Junctions, RoadEnds
from avsim._macro.obstacle import Obstacle
from avsim._macro.protocol import Cost, Path, Resolution, Snapshot
from avsim._macro.sections import Sections
from avsim._macro.solver import Solver
from avsim._macro.window import CALL_WORK, EMPTY, Window, speed_from_fluxes


class Carriageway(NamedTuple):
    """The cells and what is fixed to them, as kernels take it."""

    cell: float
    is_ring: bool
    margins: tuple[int, int]
    tables: Tables
    curves: Ints  # Two rows: the table just inside the rear and the front of each cell.
    caps: Floats  # The most that each cell may give in a step, as a density.
    given: Floats  # Filled in with what has left the cell behind each face, in the last step.


@dataclass
class State:
    """The rows of the window are ρ and w = v - V(ρ), the drivers' excess over the curve."""

    window: Window
    entered: Floats  # At each junction.
    left: Floats
    obstacles: list[Obstacle]
    steps: int = 0
    fluxes: Floats | None = None  # Through each face, in the last step.


class HumanSolver(Solver):
    """An output time is reached by a short step aside, so it never changes the run."""

    is_automated, order = False, 2
    courant_limit, courant = 1.0, 0.8
    seconds_per_update: float

    def _set_up(self, wanted: Resolution) -> None:
        scenario = self.scenario
        self.cell, step = inputs.grid_settings(scenario, self.start, wanted)
        self.sections, self.paths = self._traffic()
        self.curve, self.free_speed = self.sections.open_road, self.sections.speed
        self.initial = Window.around(scenario, self.start, self.cell, rows=2)
        self.ends = RoadEnds(scenario, self.initial, self.demand)
        if self.has_inertia:
            self.initial.rows[1] = self._starting_excess()
        # w is carried with the traffic and only decays, so its starting range holds for ever.
        excess = self.initial.rows[1]
        self.excess = float(excess.min(initial=0.0)), float(excess.max(initial=0.0))
        waves = [curve.waves() for curve in (self.curve, *self.sections.bottlenecks())]
        backward, self.top_speed = np.max(waves, axis=0) + np.abs(self.excess)
        self._check_scope()
        crossing = self.cell / max(self.top_speed, backward)
        inputs.check_step(scenario, self.label, step, self.courant_limit * crossing, self.cell)
        self.step = step or self.courant * crossing
        self.resolution = Resolution(self.cell, self.step)

    def cost(self) -> Cost:
        """Traffic on an open road is taken to spread at a tenth of the free speed."""
        scenario = self.scenario
        length = inputs.extent(scenario, self.start)
        spread = length + 0.05 * self.top_speed * scenario.duration
        cells = min(spread, scenario.road.length or math.inf) / self.cell + 50
        steps = scenario.duration / self.step
        return Cost(steps, steps * (cells * self.seconds_per_update + 1e-4 * len(self.paths)))

    def snapshots(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """Solve from time 0."""
        state = self._first_state()
        for time in inputs.in_order(times):
            whole = math.floor(time / self.step + 1e-7)
            while state.steps < whole:
                count = min(whole - state.steps, 4096, CALL_WORK // state.window.rows.shape[1])
                self._take(state, self.step, (state.steps + 1 + np.arange(count)) * self.step)
            self.steps_taken, shown = state.steps, state
            if time / self.step - whole > 1e-7:
                counts = state.entered.copy(), state.left.copy()
                obstacles = [copy.copy(obstacle) for obstacle in state.obstacles]
                shown = State(state.window.copy(), *counts, obstacles, state.steps)
                self._take(shown, time - whole * self.step, np.array([time]))
            yield self._snapshot(shown, time)

    @abstractmethod
    def _advance(self, state: State, grid: Carriageway, junctions: Junctions, step: float) -> int:
        """Take a step for each column of `junctions.due`, or fewer; return how many."""

    def _check_scope(self) -> None:
        """Refuse what this scheme cannot do, and add its notes."""

    def _traffic(self) -> tuple[Sections, list[Path]]:
        """The curves along the road, and the vehicles that events hold to their own speeds."""
        arz, road = self.scenario.arz, self.scenario.road
        self.notes += scope.check_human(self.scenario)

        def curve_for(speed_limit: float, width: float) -> Curve:
            return Curve.of_drivers(arz, speed_limit).widened(width / road.width)

        return Sections(road, arz.free_speed, curve_for), []

    def _first_state(self) -> State:
        entered, left = np.zeros((2, len(self.ends)))
        return State(self.initial.copy(), entered, left, [*map(Obstacle, self.paths)])

    def _take(self, state: State, step: float, ends: Floats) -> None:
        window, began = state.window, ends[0] - step
        window.refit()
        size = window.rows.shape[1]
        caps, given = np.full(size, np.inf), np.zeros(size + 1)
        acting = [obstacle for obstacle in state.obstacles if obstacle.acts(began)]
        cells = [obstacle.hold(window, self.curve, began, step, caps) for obstacle in acting]
        starts = (path.times[0] for path in self.paths if path.times[0] > began)
        count = 1 if acting else 1 + np.searchsorted(ends, min(starts, default=math.inf))
        tables, curves = self.sections.within(window)
        grid = Carriageway(self.cell, window.ring > 0, window.margins, tables, curves, caps, given)
        junctions = self.ends.within(window, ends[:count], state.entered, state.left)
        state.steps += self._advance(state, grid, junctions, step)
        state.fluxes = given * self.cell / step
        for obstacle, cell in zip(acting, cells, strict=True):
            obstacle.ahead -= given[cell + 1] * (cell >= 0)

    def _starting_excess(self) -> Floats:
        window, start, speed = self.initial, self.start, self.curve.speed
        flow = window.means(start, lambda density, speed: density * speed)
        usual = window.means(start, lambda density, _: density * speed(density))
        density = window.rows[0]
        if len(self.sections.within(window)[0].scale) > 1 or self.scenario.road.zones:
            local = mean_speeds(*self.sections.within(window), density)
            usual *= local / np.maximum(speed(density), 1e-30)
        return (flow - usual) / np.where(density > EMPTY, density, np.inf)

    def _snapshot(self, state: State, time: float) -> Snapshot:
        window = state.window
        density, excess = window.rows
        tables, curves = self.sections.within(window)
        speed = mean_speeds(tables, curves, density)
        speed = np.maximum(speed + np.where(density > EMPTY, excess, 0.0), 0.0)
        if state.fluxes is not None and (varies := curves[0] != curves[1]).any():
            is_near = np.convolve(varies, np.ones(3), "same") > 0
            speed = np.where(is_near, speed_from_fluxes(state.fluxes, density, speed), speed)
        entered, left = state.entered.sum(), state.left.sum() + self.gone
        waiting = max(self.ends.due(np.array([time])).sum() - entered, 0.0)
        return Snapshot(time, window.edges, density.copy(), speed, None, entered, left, waiting)
