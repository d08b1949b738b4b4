"""The mesa model through which every simulation runs."""

import functools
import itertools
import math
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import mesa
import numpy as np
from numpy.typing import ArrayLike

from avsim._agents.boundary import Boundary
from avsim._agents.readings import Reading, collector_of
from avsim._agents.timeline import Timeline
from avsim._agents.traffic import Arrays, Traffic
from avsim._agents.vehicle import Vehicle
from avsim._errors import InputError, RunError
from avsim._frame import Collision, Frame, Incident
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
    False at the scenario's duration, or at a collision that ends the run.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        vehicle_class: The agents' class: `Vehicle`, or a subclass with its own `step`.
        overrides: New values by dotted key, as for `load_scenario`.
        rng: A seed in place of the scenario's, under the name that mesa gives it.
        **keys: More overrides, such as `seed=3`. `mesa.batch_run` can vary these one by one.

    >>> import avsim
    >>> model = avsim.TrafficModel("ring", seed=3, overrides={"duration": "10 s"})
    >>> model.run_model()
    >>> model.clock, model.steps, len(model.datacollector.get_model_vars_dataframe())
    (10.0, 10, 10)
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        vehicle_class: Callable[["TrafficModel"], Vehicle] = Vehicle,
        *,
        overrides: Mapping[str, Any] | None = None,
        rng: int | None = None,
        **keys: Any,
    ) -> None:
        if not isinstance(overrides, Mapping | None):
            raise InputError(
                "overrides: give a dictionary of dotted keys. For mesa.batch_run, put it in a list."
            )
        if rng is not None and keys.get("seed", rng) != rng:
            raise InputError("seed and rng say the same thing. Give one of them.")
        if (seed := keys.pop("seed", None)) is not None or rng is not None:
            keys["seed"] = rng if seed is None else seed
        scenario = load_scenario(scenario, {**(overrides or {}), **keys})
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
        self._has_own_step = type(self).step is not TrafficModel.step
        self._is_stepping = self._is_counting = False
        if self._has_own_step:
            self.step = functools.partial(self._step_once, self.step)  # type: ignore[method-assign]
        self._readings: list[Reading] | None = []  # Until `datacollector` is first used.
        self._collector: Any = None
        self._own_collector: mesa.DataCollector | None = None
        self._unclaimed: int | None = None
        self._leaving: list[int] | None = None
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

        Those that were on the road at the start count as entered. A road with ramps also has
        these for each place, such as `waiting_on_ramp_0`, `left_main` and `missed_off_ramp_0`.
        """
        entered, waiting = self._traffic.appeared, self._boundary.waiting
        left = self._traffic.left
        counts = {"due": entered + waiting, "entered": entered, "waiting": waiting, "left": left}
        has_ramps = self._traffic.scenario.road.has_ramps
        return counts | self._boundary.counts_by_place() if has_ramps else counts

    @property
    def contacts(self) -> list[Incident]:
        """Each contact so far: its `time`, `x`, `y` and `vehicles`.

        Two vehicles are a collision. One has left the road with a corner.
        """
        return self._traffic.contacts.incidents

    @property
    def datacollector(self) -> Any:
        """A `mesa.DataCollector` with a row for each `step`. A subclass may set its own."""
        if self._readings is not None:
            self._collector = self._own_collector = collector_of(self._readings)
            self._readings = None
        return self._collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        self._collector, self._own_collector, self._readings = collector, None, None

    @property
    def _laws(self) -> GainsInForce:
        """The gains in force."""
        return self._traffic.laws

    def step(self) -> None:
        """Let all agents decide, and move all to the next multiple of `solver.step`."""
        if self._is_counting:
            return
        if self.collision:  # Or a loop that waits for the clock would never end.
            raise RunError(
                f"A collision ended the run at {self.clock:g} s. Step only while model.running."
            )
        stop = self._end_of_step()
        self._decide()
        self._move(stop)
        if self._readings is not None:
            self._readings.append(self._reading())
        elif self._own_collector:
            self._own_collector.collect(self)

    def advance_to(self, time: float) -> None:
        """Go on to `time` in seconds, or to a collision, as a loop over `step` would.

        Where nothing decides or collects in a step, it does not stop at each, which is faster.
        """
        self._advance(time, is_counted=True)

    def command(self, ids: Any, along: ArrayLike, across: ArrayLike = 0.0) -> None:
        """Override the controllers of some vehicles, until the next command or `release`.

        Args:
            ids: A vehicle's id, or several.
            along: The acceleration along the road in m/s²: one for all, or one for each.
            across: That across the road, to the left. It must be 0 in single file.
        """
        self._traffic.command(self._traffic.rows_of(ids), along, across)

    def release(self, ids: Any = None) -> None:
        """Hand the vehicles with these ids, or else all, back to their controllers."""
        self._traffic.release(slice(None) if ids is None else self._traffic.rows_of(ids))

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

    def _end_of_step(self) -> float:
        end = (self._step_now() + 1) * self._period
        return min(end, self._duration) if self.running else end

    def _step_once(self, step: Callable[[], None]) -> None:
        """Call a subclass's `step`, in which `advance_to` must not begin another."""
        was_stepping, self._is_stepping = self._is_stepping, True
        try:
            step()
        finally:
            self._is_stepping = was_stepping

    def _advance(self, time: float, is_counted: bool = False) -> None:
        traffic, time = self._traffic, float(time)  # Kernels would compile again for an integer.
        slack = same_time(time)
        if not traffic.clock - slack <= time < math.inf:
            raise InputError(f"The model is at {self.clock:g} s. Give a later time than {time:g}.")
        while self.collision is None and traffic.clock < time - slack:
            start, first = traffic.clock, self._step_now()
            has_events = len(getattr(self, "_event_list", ())) > 1  # Those of mesa 3.5.
            if not (self._has_deciders or self._has_own_step or self._own_collector or has_events):
                was_running = self.running
                self._move(time, until_decider=True)
                if is_counted:
                    is_cut_short = was_running and not self.running and self._is_within_step()
                    self._count_steps(self._step_now() - first + is_cut_short)
                continue
            end = self._end_of_step()
            is_whole = end <= time + slack and not self._is_stepping
            if is_whole:
                self.step()
            if not is_whole or (traffic.clock == start and not self.collision):
                begun = not (is_whole or self._is_stepping)
                self.steps += begun  # Agents see the number that this step will have.
                try:
                    self._decide()
                finally:
                    self.steps -= begun
                self._move(min(end, time))

    def _is_within_step(self) -> bool:
        return self.clock - self._step_now() * self._period > same_time(self.clock)

    def _count_steps(self, count: int) -> None:
        """Let mesa count steps that have been taken, in its own way."""
        self._is_counting = True
        try:
            for _ in range(count):
                self.step()
        finally:
            self._is_counting = False

    def _move(self, time: float, until_decider: bool = False) -> None:
        traffic, slack = self._traffic, same_time(time)
        while self.collision is None and traffic.clock < time - slack:
            if self._boundary.next_time <= traffic.clock + slack:
                self._use_boundary()
                if until_decider and self._has_deciders:
                    return
            stop = min(self._timeline.next_time, self._boundary.next_time)
            if halt := traffic.advance(stop if stop < time - slack else time):
                self._stop(halt)
            elif stop <= time + slack:
                self._timeline.act()
        if traffic.clock >= self._duration - slack:
            self.running = False

    def _decide(self) -> None:
        """Let the agents decide, unless they have done so in this step."""
        if self._has_deciders and (step := self._step_now()) > self._decided:
            self._decided = step
            self._use_boundary()
            for agent in list(self._deciders):
                if agent in self._deciders:  # Another may have removed it.
                    agent.step()

    def _reading(self) -> Reading:
        traffic, contacts = self._traffic, self._traffic.contacts
        count = len(traffic.fleet)
        speed = float(np.add.reduce(traffic.fleet.speed)) / count if count else math.nan
        counts = count + traffic.left, self._boundary.waiting, traffic.left
        return Reading(
            self.steps, traffic.clock, count, speed, *counts, contacts.collisions, contacts.off_road
        )

    def _use_boundary(self) -> None:
        """This comes before a move, so the frame that precedes it shows a vehicle past the end."""
        if (rows := self._boundary.leaving()).size:
            self._remove(self._traffic.fleet.serial[rows].tolist())
        self._make_agents(self._boundary.let_in())

    def _remove(self, serials: list[int]) -> None:
        """Remove these agents, and take their vehicles off the road together."""
        leaving: list[int] = []
        self._leaving = leaving
        try:
            for serial in serials:
                self._vehicles[serial].remove()
        finally:
            self._leaving = None
            self._take_off(leaving)

    def _take_off(self, serials: list[int]) -> None:
        if self._leaving is not None:
            self._leaving += serials
        elif serials:
            self._traffic.take_off(np.flatnonzero(np.isin(self._traffic.fleet.serial, serials)))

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
        state = self._traffic.state() | self._traffic.contacts.state()
        return state | self._timeline.state() | self._boundary.state()

    def _restore(self, state: Arrays) -> None:
        """Go on from a `_state`. What users' agents hold is not part of it."""
        for part in (self._traffic, self._traffic.contacts, self._timeline, self._boundary):
            part.restore(state)
        before, self._vehicles = self._vehicles, {}
        for agent in before.values():
            agent.remove()
        self._make_agents(self._traffic.fleet.serial.tolist())
