"""The PettingZoo environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.utils import EzPickle
from pettingzoo import ParallelEnv

from avsim._agents.model import TrafficModel
from avsim._errors import InputError
from avsim._rl.task import Outcome, Task


class TrafficEnv(ParallelEnv, EzPickle):
    """Several vehicles in traffic. `avsim.rl.parallel_env` makes it. A pickled copy starts anew."""

    def __init__(self, scenario: Any, vehicles: Any, **options: Any) -> None:
        EzPickle.__init__(self, scenario, vehicles, **options)
        self._task = task = Task(scenario, vehicles, is_solo=False, **options)
        self.metadata = task.metadata | {"name": "avsim_v0", "is_parallelizable": True}
        self.render_mode = options["render_mode"]
        self.agents: list[str] = []
        self.possible_agents: list[str] = []
        self.observation_spaces: dict[str, Any] = {}
        self.action_spaces: dict[str, Any] = {}
        self._rng = np.random.default_rng()
        self._name_agents(task.most_agents)

    @property
    def model(self) -> TrafficModel:
        """The model of the present episode."""
        return self._task.begun().model

    def observation_space(self, agent: str) -> Space:
        """What an agent sees. It is alike for all."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        """What an agent can do. It is alike for all."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Begin an episode, with `seed` as the scenario's. Gives observations and infos."""
        seen, *_, infos = self._by_name(self._task.reset(seed, self._rng))
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        return seen, infos

    def step(self, actions: Mapping[str, Any]) -> Any:
        """Gives observations, rewards, terminations, truncations and infos after one period."""
        numbers = self._task.begun().agents
        if not isinstance(actions, Mapping):
            raise InputError("actions: give a dictionary with an action for each of env.agents.")
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"actions: {missing[0]} has none. Give one for each of env.agents.")
        return self._by_name(
            self._task.step({number: actions[self.possible_agents[number]] for number in numbers})
        )

    def render(self) -> Any:
        """The whole road, as an array of rows, columns and RGB."""
        return self._task.render()

    def close(self) -> None:
        """End the episode."""
        self._task.close()
        self.agents = []

    def _name_agents(self, count: int) -> None:
        """All share one action space, so that seeding it also covers those who join later."""
        for number in range(len(self.possible_agents), count):
            self.possible_agents.append(name := f"agent_{number}")
            self.observation_spaces[name] = self._task.observation_space
            self.action_spaces[name] = self._task.action_space

    def _by_name(self, outcomes: dict[int, Outcome]) -> tuple[dict[str, Any], ...]:
        self._name_agents(max(outcomes) + 1)
        self.agents = [self.possible_agents[number] for number in self._task.begun().agents]
        names = [self.possible_agents[number] for number in outcomes]
        parts = zip(*outcomes.values(), strict=True)
        return tuple(dict(zip(names, part, strict=True)) for part in parts)
