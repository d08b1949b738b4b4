"""One episode: a model, the agents that come and go in it, and why each one's turn ends."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._errors import RunError
from avsim._micro.engine import same_time
from avsim._rl.choice import Choice
from avsim._rl.senses import Senses
from avsim._rl.situation import Situation
from avsim._traffic.fleet import GUARD_TALLIES, TALLIES

Action = tuple[float, ...]
_COMMANDS, _GUARDED = (list(TALLIES).index(name) for name in GUARD_TALLIES)


@dataclasses.dataclass(frozen=True)
class Rules:
    """What all the episodes of an environment share."""

    choice: Choice
    senses: Senses
    sight: float
    period: float
    warm_up: float
    limits: tuple[float, float, float]  # Acceleration, braking and lateral, for an action of ±1.
    is_solo: bool  # Whether only one of the chosen vehicles is an agent.


class Episode:
    """Agents are numbered: by their place among the ids that were given, or else as they join.

    `agents` holds the latest situation of each one that still drives.
    """

    def __init__(self, model: TrafficModel, rules: Rules) -> None:
        self.model, self._rules, self._traffic = model, rules, model._traffic
        scenario = self._scenario = model.traffic_scenario
        self._end_of_road = math.inf if scenario.road.ring else scenario.road.length or math.inf
        self._idle = (0.0,) * scenario.road.layout.axes
        self._most = 1 if rules.is_solo else len(rules.choice.ids) or math.inf
        self.agents: dict[int, Situation] = {}
        self._serials: dict[int, int] = {}  # Of all that have joined, by their numbers.
        self._asked = self._steps = 0  # The vehicles that the choice has been asked about.
        self._finished: list[int] = []  # The serials of those to be taken off the road.
        self._advance(math.ceil(rules.warm_up / rules.period - 1e-9))
        self._wait_for_agents()
        if not self.agents:
            cause = "A collision ended the run" if model.collision else "The run ended"
            raise RunError(
                f"{cause} at {model.clock:g} s with seed {scenario.seed}, before there was an "
                f"agent on the road. Change `{rules.choice.name}`, `warm_up` or the scenario."
            )
        self.first_vehicle = next(iter(self.agents.values())).vehicle

    def step(self, actions: Mapping[int, Action]) -> dict[int, Situation]:
        """Take each agent's action for a period. Gives their situations, and those of newcomers."""
        self._clear_away()
        traffic, (speeding, braking, steering) = self._traffic, self._rules.limits
        rows = [traffic.row_on_road(self._serials[number]) for number in actions]
        along = [a[0] * (speeding if a[0] > 0 else braking) for a in actions.values()]
        across = [a[1] * steering if len(a) > 1 else 0.0 for a in actions.values()]
        traffic.command(rows, along, across)
        tally, start, known = traffic.fleet.tally, traffic.clock, len(self.model.contacts)
        before = [(tally.item(_COMMANDS, row), tally.item(_GUARDED, row)) for row in rows]
        self._advance(1)

        crashes: dict[int | str, str] = {}
        for contact in self.model.contacts[known:]:
            for vehicle in contact.vehicles:
                crashes.setdefault(vehicle, ("off-road", "collision")[len(contact.vehicles) > 1])
        situations = self._situations(actions, traffic.clock - start, before, crashes)
        self.agents = {number: me for number, me in situations.items() if me.ending is None}
        self._finished = [self._serials[n] for n in situations if n not in self.agents]
        return situations | self._wait_for_agents()

    def _advance(self, steps: int) -> None:
        self._steps += steps
        self.model.advance_to(min(self._steps * self._rules.period, self._scenario.duration))

    def _clear_away(self) -> None:
        """Take the vehicles of finished agents off the road, before it moves on without them."""
        if self._finished:
            self.model._remove([each for each in self._finished if each in self.model._vehicles])
            self._finished = []

    def _wait_for_agents(self) -> dict[int, Situation]:
        """Let newcomers join. With no agents an episode is over, so go on until there is one."""
        while len(self._serials) < self._most and not self._run_ending():
            if joined := self._newcomers():
                found = self._situations(dict.fromkeys(joined, self._idle), 0.0, None, {})
                self.agents |= found
                return found
            if self.agents or not self._scenario.has_arrivals:
                break
            self._clear_away()
            self._advance(1)
        return {}

    def _newcomers(self) -> list[int]:
        traffic, choice = self._traffic, self._rules.choice
        if self._asked == traffic.appeared:
            return []
        fleet = traffic.fleet
        fresh = np.flatnonzero((fleet.serial >= self._asked) & (fleet.x < self._end_of_road))
        rows = [row for row in fresh.tolist() if choice.wants(self.model, row)]
        self._asked = traffic.appeared
        if self._rules.is_solo and rows:
            rows = [rows[self.model.rng.integers(len(rows))]]
        joined = {
            choice.ids.index(fleet.vehicle.item(row)) if choice.ids else number: row
            for number, row in enumerate(rows, len(self._serials))
        }
        self._serials |= {number: fleet.serial.item(row) for number, row in joined.items()}
        return sorted(joined)

    def _run_ending(self) -> str | None:
        if self.model.collision:
            return "others-collided"
        duration = self._scenario.duration
        return "time" if self._traffic.clock >= duration - same_time(duration) else None

    def _situations(
        self,
        actions: Mapping[int, Action],
        period: float,
        tallies: list[tuple[float, float]] | None,
        crashes: Mapping[int | str, str],
    ) -> dict[int, Situation]:
        """`tallies` are the guard's counts for these agents before the step, if they took one."""
        traffic, rules, situations = self._traffic, self._rules, {}
        fleet, time, run_ending = traffic.fleet, traffic.clock, self._run_ending()
        rows = [traffic.row(self._serials[number]) for number in actions]
        measures, seen = rules.senses.read(
            fleet, np.array([row for row in rows if row is not None], dtype=np.int64)
        )
        readings = zip(measures.tolist(), seen, strict=True)
        for k, ((number, action), row) in enumerate(zip(actions.items(), rows, strict=True)):
            if row is None:  # It has left, and is given as it was last seen.
                last = self.agents[number]
                situations[number] = dataclasses.replace(
                    last,
                    time=time,
                    period=period,
                    action=action,
                    guard_share=0.0,
                    ending=crashes.get(last.vehicle, "exit"),
                    observation=last.observation.copy(),
                )
                continue
            (own, observation), vehicle, share = next(readings), fleet.vehicle.item(row), 0.0
            if tallies and (commands := fleet.tally.item(_COMMANDS, row) - tallies[k][0]):
                share = (fleet.tally.item(_GUARDED, row) - tallies[k][1]) / commands
            ending = crashes.get(vehicle, "exit" if own[0] >= self._end_of_road else run_ending)
            rest = vehicle, time, period, action, share, ending, observation, rules.sight
            situations[number] = Situation(*own, *rest, self.model)  # type: ignore[call-arg]
        return situations
