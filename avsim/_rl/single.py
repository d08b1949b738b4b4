"""The Gymnasium environment."""

from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import EzPickle

from avsim._agents.model import TrafficModel
from avsim._rl.task import RENDER_MODES, Outcome, Task


class VehicleEnv(gymnasium.Env, EzPickle):
    """One vehicle in traffic. `avsim.rl.gym_env` makes it. A pickled copy starts anew."""

    metadata = {"render_modes": RENDER_MODES}  # noqa: RUF012

    def __init__(self, scenario: Any, vehicle: Any, **options: Any) -> None:
        EzPickle.__init__(self, scenario, vehicle, **options)
        self._task = task = Task(scenario, vehicle, is_solo=True, **options)
        self.observation_space, self.action_space = task.observation_space, task.action_space
        self.metadata, self.render_mode = dict(task.metadata), options["render_mode"]
        arguments = {"scenario": scenario, "vehicle": vehicle, **options}
        self.spec = EnvSpec("avsim-v0", f"{__name__}:VehicleEnv", kwargs=arguments)

    @property
    def model(self) -> TrafficModel:
        """The model of the present episode."""
        return self._task.begun().model

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode, with `seed` as the scenario's. Gives an observation and its info."""
        super().reset(seed=seed)
        ((seen, *_, info),) = self._task.reset(seed, self.np_random).values()
        return seen, info

    def step(self, action: Any) -> Outcome:
        """Gives the observation, reward, terminated, truncated and info after one period."""
        return self._task.step({0: action})[0]

    def render(self) -> Any:
        """The road around the vehicle, as an array of rows, columns and RGB."""
        return self._task.render()

    def close(self) -> None:
        """End the episode."""
        self._task.close()
