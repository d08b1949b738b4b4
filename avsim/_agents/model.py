"""The mesa model through which every simulation runs."""

import itertools
import math
import weakref
from collections.abc import Callable, Iterable, Iterator

import mesa

from avsim._agents.boundary import Boundary
from avsim._agents.timeline import Timeline
from avsim._agents.traffic import Arrays, Traffic
from avsim._agents.vehicle import Vehicle
from avsim._errors import InputError, RunError
from avsim._frame import Collision, Frame
from avsim._micro.engine import Halt, same_time
from avsim._scenario.events import Event
from avsim._scenario.gains import GainsInForce
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario


class _AgentCounters(weakref.WeakKeyDictionary):
    """mesa before 3.4.2 counts agents in a dictionary that keeps every model alive for ever."""

    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


if isinstance(getattr(mesa.Agent, "_ids", None), dict):
    mesa.Agent._ids = _AgentCounters(mesa.Agent._ids)


def _overrides_step(kind: object) -> bool:
    return getattr(kind, "step", Vehicle.step) not in (Vehicle.step, mesa.Agent.step)


class TrafficModel(mesa.Model):
    """A scenario in motion, with a `Vehicle` agent for each vehicle on the road.

    In a `step` all agents decide, and then all move for `solver.step` seconds. `running` turns
    False at the scenario's duration or at a collision.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        vehicle_class: Callable[["TrafficModel"], Vehicle] = Vehicle,
    ) -> None:
        scenario = load_scenario(scenario)
        self._traffic = Traffic(scenario)
        super().__init__(rng=scenario.seed)
        self.collision: Collision | None = None
        self._timeline, self._boundary = Timeline(self._traffic), Boundary(self._traffic)
        self._period, self._duration = scenario.solver.step or 1.0, scenario.duration
        self._decided = -1  # The last step for which the agents have decided.
        self._vehicle_class = vehicle_class
        self._vehicles: dict[int, Vehicle] = {}
        self._deciders: dict[Vehicle, None] = {}  # Those that override step(), in order.
        self._has_deciders = _overrides_step(vehicle_class)  # Stays True on an empty road.
        self._is_advancing = False
        self._unclaimed: int | None = None
        self._make_agents(self._traffic.fleet.serial.tolist())
        self._timeline.act()
        self._traffic.settle()

    @property
    def traffic_scenario(self) -> Scenario:
        """The scenario that it runs. mesa 3.5 has its own use for the name `scenario`."""
        return self._traffic.scenario

    @property
    def clock(self) -> float:
        """The simulated time in seconds. mesa's own `steps` and `time` count steps."""
        return self._traffic.clock

    @property
    def counts(self) -> dict[str, int]:
        """The vehicles so far: `entered` = `left` + those on the road, and `due` adds `waiting`.

        Those that were on the road at the start count as entered.
        """
        entered, waiting = self._traffic.appeared, self._boundary.waiting
        left = self._traffic.left
        return {"due": entered + waiting, "entered": entered, "waiting": waiting, "left": left}

    @property
    def _laws(self) -> GainsInForce:
        """The gains in force."""
        return self._traffic.laws

    def step(self) -> None:
        """Let all agents decide, and move all to the next multiple of `solver.step`."""
        if self.collision:  # Or a loop that waits for the clock would never end.
            raise RunError(
                f"A collision ended the run at {self.clock:g} s. Step only while model.running."
            )
        step = self._step_now()
        if step > self._decided:
            self._decided = step
            if self._has_deciders:
                self._call_agents()
        if not self._is_advancing:
            stop = (step + 1) * self._period
            self.advance_to(min(stop, self._duration) if self.running else stop)

    def advance_to(self, time: float) -> None:
        """Go on to `time`, or to a collision. Agents decide at each multiple of `solver.step`."""
        traffic, time = self._traffic, float(time)  # Kernels would compile again for an integer.
        slack = same_time(time)
        if not traffic.clock - slack <= time < math.inf:
            raise InputError(f"The model is at {self.clock:g} s. Give a later time than {time:g}.")
        while self.collision is None and traffic.clock < time - slack:
            if self._boundary.next_time <= traffic.clock + slack:
                self._use_boundary()
            due = self._decide() if self._has_deciders else math.inf
            stop = min(due, self._timeline.next_time, self._boundary.next_time)
            if halt := traffic.advance(stop if stop < time - slack else time):
                self._stop(halt)
            elif stop <= time + slack:
                self._timeline.act()
        if traffic.clock >= self._duration - slack:
            self.running = False

    def frame(self) -> Frame:
        """A copy of the state of all vehicles, as arrays."""
        self._traffic.settle()
        return self._traffic.fleet.frame(self.clock, self.traffic_scenario.guard.enabled)

    def _apply(self, event: Event) -> None:
        """Let an event begin now."""
        self._timeline.add(event.model_copy(update={"time": self.clock}))
        try:
            self._timeline.act()
        except (InputError, RunError):
            self._timeline.events.pop()
            raise

    def _as_scenario(self) -> Scenario:
        """The scenario with the events from `_apply`, so that it replays this run."""
        events = [event.model_dump(mode="json") for event in self._timeline.events]
        return load_scenario(self._traffic.scenario, {"events": events})

    def register_agent(self, agent: mesa.Agent) -> None:
        """mesa's hook for a new agent."""
        super().register_agent(agent)
        if type(agent) is not Vehicle and _overrides_step(type(agent)):
            self._deciders[agent], self._has_deciders = None, True

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """mesa's hook for a removed agent."""
        self._deciders.pop(agent, None)
        super().deregister_agent(agent)

    def _step_now(self) -> int:
        clock = self._traffic.clock
        return math.floor((clock + same_time(clock)) / self._period)

    def _decide(self) -> float:
        """Begin a step if one is due, through mesa, which counts it. Gives the next one's time."""
        if (step := self._step_now()) > self._decided:
            self._is_advancing = True
            try:
                self.step()
            finally:
                self._is_advancing = False
        return (step + 1) * self._period

    def _call_agents(self) -> None:
        self._use_boundary()
        for agent in list(self._deciders):
            if agent in self._deciders:  # Another may have removed it.
                agent.step()

    def _use_boundary(self) -> None:
        """This comes before a move, so the frame that precedes it shows a vehicle past the end."""
        for serial in self._traffic.fleet.serial[self._boundary.leaving()].tolist():
            self._vehicles[serial].remove()
        self._make_agents(self._boundary.let_in())

    def _make_agents(self, serials: Iterable[int]) -> None:
        for serial in serials:
            self._unclaimed = serial
            self._vehicle_class(self)
            if self._unclaimed is not None:
                raise InputError(
                    "vehicle_class must make a Vehicle: subclass it, and call "
                    "super().__init__(model) in your __init__."
                )

    def _stop(self, halt: Halt) -> None:
        self.running = False
        vehicles = tuple(self._traffic.fleet.vehicle[list(halt.rows)].tolist())
        if halt.is_collision:
            self.collision = Collision(float(halt.time), vehicles)
            return
        names = " and ".join(map(str, vehicles))
        concerned = f", vehicle{'s' * (len(vehicles) > 1)} {names}" if vehicles else ""
        raise RunError(f"At {halt.time:.6g} s{concerned}: {halt.cause}")

    def _state(self) -> Arrays:
        return self._traffic.state() | self._timeline.state() | self._boundary.state()

    def _restore(self, state: Arrays) -> None:
        """Go on from a `_state`. What users' agents hold is not part of it."""
        for part in (self._traffic, self._timeline, self._boundary):
            part.restore(state)
        before, self._vehicles = self._vehicles, {}
        for agent in before.values():
            agent.remove()
        self._make_agents(self._traffic.fleet.serial.tolist())
