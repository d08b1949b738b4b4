"""What the solvers of the automated-vehicle model share: its gains, and events that change them."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from avsim._controllers._spec import GENTLE
from avsim._jit import inline, routine
from avsim._laws.speed import beta, inertia, inverse_beta
from avsim._laws.viscosity import Law, interaction, interactions
from avsim._macro import inputs, scope
from avsim._macro.protocol import Resolution, Snapshot
from avsim._macro.solver import Solver
from avsim._scenario.gains import GainsInForce, gains_of
from avsim._scenario.schema import Scenario

State = TypeVar("State")
_GAINS = {"friction", "viscosity", "set_speed"}

# Why a kernel has returned.
ARRIVED, PAUSED, STALLED, UNSTABLE = range(4)


class Fluid(NamedTuple):
    """The gains in force, as kernels take them. The laws are those of single vehicles."""

    viscous: Law
    pressure: Law
    friction: float
    set_speed: float
    max_speed: float
    max_density: float
    lightest_speed: float  # q falls up to this speed, and rises after it.
    entry_density: float  # Traffic enters no more densely than this.

    @classmethod
    def of(cls, laws: GainsInForce, has_width: bool = False) -> "Fluid":
        """The gains of `laws`. Across a width, vehicles enter until the pressure is not gentle."""
        control, entry = laws.controller, laws.controller.interaction_density
        if has_width:
            density = np.linspace(entry, control.max_density, 512, endpoint=False)
            pressure = control.friction * interactions(laws.pressure, 1 / density)[0]
            gentle = GENTLE * inertia(control.set_speed, control.set_speed, control.max_speed)
            entry = float(np.interp(gentle, pressure, density))
        speeds = np.linspace(0.0, control.max_speed, 4096)[1:-1]
        lightest = speeds[inertia(speeds, control.set_speed, control.max_speed).argmin()]
        limits = control.max_speed, control.max_density, lightest, entry
        return cls(laws.viscous, laws.pressure, control.friction, control.set_speed, *limits)


def gains_at(scenario: Scenario, laws: GainsInForce, time: float) -> GainsInForce:
    """The starting `laws`, as the events for all vehicles have changed them by `time`."""
    changes: dict[str, float] = {}
    for event in sorted(scenario.events, key=lambda event: event.time):
        if getattr(event, "vehicle", None) is None and event.time <= time:
            changes |= {key: value for key, value in event if key in _GAINS and value}
    return replace(laws, controller=laws.controller.model_copy(update=changes)) if changes else laws


class AutomatedSolver(Solver, Generic[State]):
    """It stops at each output time and each event."""

    is_automated = True

    def _set_up(self, wanted: Resolution) -> None:
        scenario, control = self.scenario, self.scenario.controller
        self.notes += scope.check_automated(scenario)
        self.features = scope.road_features(scenario, self.start, control.max_speed)
        has_width, starting = scenario.road.layout.has_width, gains_of(scenario)
        self._laws: list[tuple[float, GainsInForce]] = []  # The gains from each time on,
        self.phases: list[tuple[float, Fluid]] = []  # and as kernels take them.
        for time in [0.0, *sorted({event.time for event in scenario.events})]:
            laws = gains_at(scenario, starting, time) if self.phases else starting
            if has_width:
                speed = (
                    laws.controller.set_speed * scope.mean_set_speed(scenario) / control.set_speed
                )
                laws = self.vehicles.stress(laws)
                laws = replace(
                    laws, controller=laws.controller.model_copy(update={"set_speed": speed})
                )
            self._laws.append((time, laws))
            self.phases.append((time, Fluid.of(laws, has_width)))
        scope.check_start(self.start, self.phases[0][1].max_density, control.max_speed)

    def laws_at(self, time: float) -> GainsInForce:
        """The gains with which it solves at this time."""
        return [laws for start, laws in self._laws if start <= time][-1]

    def _waiting(self, time: float, entered: float) -> float:
        return max(float(np.interp(time, *self.demand)) - entered, 0.0)

    def snapshots(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """Solve from time 0."""
        (_, fluid), *later = self.phases
        self.steps_taken, state = 0, self._initial(fluid)
        self._restart(state, fluid)
        for time in inputs.in_order(times):
            while later and later[0][0] <= time:
                self._advance(state, fluid, later[0][0])
                _, fluid = later.pop(0)
                self._restart(state, fluid)
            self._advance(state, fluid, time)
            yield self._snapshot(state, time)

    @abstractmethod
    def _initial(self, fluid: Fluid) -> State:
        """The state at time 0, less what `_restart` fills in."""

    @abstractmethod
    def _restart(self, state: State, fluid: Fluid) -> None:
        """Fill in what depends on the gains."""

    @abstractmethod
    def _advance(self, state: State, fluid: Fluid, time: float) -> None:
        """Integrate up to `time`."""

    @abstractmethod
    def _snapshot(self, state: State, time: float) -> Snapshot:
        """The state in road coordinates."""


@inline
def law_at(law: Law, density: float) -> tuple[float, float]:
    """G = P/σ in m/s, which is infinite from ρmax on, and its derivative κ in m²/s."""
    if density * law.free_gap <= 1.0:
        return 0.0, 0.0
    gap = 1.0 / density
    push, damping = interaction(law, gap)
    return push, damping * gap * gap


@routine
def speed_near(guess: float, value: float, set_speed: float, max_speed: float) -> float:
    """β⁻¹(value). From a close `guess`, one Newton step gives ten digits for far less work."""
    if abs(value) < 1e-13 * set_speed:
        return set_speed
    change = (value - beta(guess, set_speed, max_speed)) / inertia(guess, set_speed, max_speed)
    if abs(change) < 1e-5 * min(guess, max_speed - guess):
        return guess + change
    return inverse_beta(value, set_speed, max_speed)
