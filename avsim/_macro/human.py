"""What the solvers of human traffic share: a constant step, on a grid that is fixed to the road."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from avsim._arrays import Floats
from avsim._macro import inputs, scope
from avsim._macro.curve import curve_of
from avsim._macro.protocol import Cost, Resolution, Snapshot
from avsim._macro.solver import Solver
from avsim._macro.window import CALL_WORK, EMPTY, Window
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile, human_speed

ENTERED, LEFT = 0, 1  # The places in `State.counts`.


@dataclass
class State:
    """The rows of the window are ρ and w = v - V(ρ), the drivers' excess over the curve."""

    window: Window
    counts: Floats
    steps: int = 0


class HumanSolver(Solver):
    """An output time is reached by a short step aside, so it never changes the run."""

    is_automated, order = False, 2
    courant_limit = 1.0
    courant = 0.8
    seconds_per_update: float

    def __init__(self, scenario: Scenario, start: Profile | None, resolution: Resolution) -> None:
        super().__init__(scenario, start, resolution)
        self.notes += scope.check_human(scenario)
        self.curve, self.zones = curve_of(scenario.arz), scenario.road.zone_rows()
        self.cell, step = inputs.grid_settings(scenario, self.start, resolution)
        self.initial = Window.around(scenario, self.start, self.cell, rows=2)
        if self.has_inertia:
            self.initial.rows[1] = self._starting_excess()
        # w is carried with the traffic and only decays, so its starting range holds for ever.
        excess = self.initial.rows[1]
        self.excess = float(excess.min(initial=0.0)), float(excess.max(initial=0.0))
        free, d = scenario.arz.free_speed, scenario.arz.exponent
        backward = free * d * math.exp(-1 - 1 / d) - self.excess[0]
        self.top_speed = free + self.excess[1]
        self._check_scope()
        crossing = self.cell / max(self.top_speed, backward)
        inputs.check_step(scenario, self.label, step, self.courant_limit * crossing, self.cell)
        self.step = step or self.courant * crossing
        self.resolution = Resolution(self.cell, self.step)

    def cost(self) -> Cost:
        """Traffic on an open road is taken to spread at a tenth of the free speed."""
        scenario = self.scenario
        length = inputs.extent(scenario, self.start)
        spread = length + 0.05 * scenario.arz.free_speed * scenario.duration
        cells = min(spread, scenario.road.length or math.inf) / self.cell + 50
        steps = scenario.duration / self.step
        return Cost(steps, steps * cells * self.seconds_per_update)

    def snapshots(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """Solve from time 0."""
        gone = inputs.past_exit(self.scenario, self.start)
        state = State(self.initial.copy(), np.array([0.0, gone]))
        for time in inputs.in_order(times):
            whole = math.floor(time / self.step + 1e-7)
            while state.steps < whole:
                count = min(whole - state.steps, 4096, CALL_WORK // state.window.rows.shape[1])
                self._take(state, self.step, (state.steps + 1 + np.arange(count)) * self.step)
            self.steps_taken, shown = state.steps, state
            if time / self.step - whole > 1e-7:
                shown = replace(state, window=state.window.copy(), counts=state.counts.copy())
                self._take(shown, time - whole * self.step, np.array([time]))
            yield self._snapshot(shown, time)

    @abstractmethod
    def _advance(self, state: State, step: float, due: Floats) -> int:
        """Take a step for each of the vehicles `due` by its end, or fewer; return how many."""

    def _check_scope(self) -> None:
        """Refuse what this scheme cannot do, and add its notes."""

    def _take(self, state: State, step: float, ends: Floats) -> None:
        state.window.refit()
        state.steps += self._advance(state, step, np.interp(ends, *self.demand))

    def _free_speeds(self, window: Window) -> Floats:
        return window.speed_limits(self.zones, self.scenario.arz.free_speed)

    def _starting_excess(self) -> Floats:
        window, start, scenario = self.initial, self.start, self.scenario
        flow = window.means(start, lambda density, speed: density * speed)
        usual = window.means(start, lambda density, _: density * human_speed(scenario, density))
        usual *= self._free_speeds(window).mean(axis=0) / scenario.arz.free_speed
        return (flow - usual) / np.where(window.rows[0] > EMPTY, window.rows[0], np.inf)

    def _snapshot(self, state: State, time: float) -> Snapshot:
        window = state.window
        density, excess = window.rows
        slowing = self._free_speeds(window).mean(axis=0) / self.scenario.arz.free_speed
        speed = slowing * human_speed(self.scenario, np.minimum(density, self.curve.standstill))
        speed = np.maximum(speed + np.where(density > EMPTY, excess, 0.0), 0.0)
        entered, left = state.counts.tolist()
        waiting = max(float(np.interp(time, *self.demand)) - entered, 0.0)
        return Snapshot(time, window.edges, density.copy(), speed, None, entered, left, waiting)
