"""Scenarios as environments for reinforcement learning. They need the extra `rl`.

`gym_env` drives one vehicle, and `parallel_env` several. docs/training.md describes both.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from avsim._agents.vehicle import Vehicle
from avsim._errors import InputError
from avsim._rl.situation import Situation, default_reward
from avsim._scenario.load import ScenarioSource

if TYPE_CHECKING:
    from gymnasium import Space

    from avsim._rl.parallel import TrafficEnv
    from avsim._rl.single import VehicleEnv

__all__ = ["Situation", "default_reward", "gym_env", "parallel_env"]


def gym_env(
    scenario: ScenarioSource,
    *,
    vehicle: int | str | Callable[[Vehicle], bool] | None = None,
    reward: Callable[[Situation], float] | None = None,
    observation: Callable[[Situation], Any] | None = None,
    observation_space: "Space | None" = None,
    period: float | str | None = None,
    warm_up: float | str = 0.0,
    sight: float | str = 100.0,
    neighbours: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    render_mode: str | None = None,
    view: Mapping[str, Any] | None = None,
) -> "VehicleEnv":
    """A `gymnasium.Env` in which the agent drives one vehicle, and the others keep their drivers.

    An action is the acceleration along the road and, on the plane, that to the left. Each runs
    from -1 to 1, which are the limits in `[imperfections]`.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        vehicle: An id, "all", "on-ramp", or a function that says whether a `Vehicle` will do. The
            seed picks among several. Default: an `external` one if there are such, or else any.
        reward: A function from a `Situation` to a number. Default: `default_reward`.
        observation: A function from a `Situation` to what the agent sees.
        observation_space: The space of that function's results. Default: any float32 numbers.
        period: The seconds in a step. Default: the sampling period, or 0.1.
        warm_up: The seconds for which the traffic runs before the agent takes over.
        sight: How far the agent sees along the road, in metres.
        neighbours: The vehicles each way in the default observation. Default: 4, or 1 in single
            file.
        overrides: New values by dotted key, as for `load_scenario`.
        render_mode: "rgb_array" makes `render()` give the viewer's picture.
        view: The look of that picture, with the keywords of `avsim_viz.save_screenshot`.

    Returns:
        The environment. Its `model` is the `TrafficModel` of the present episode.

    >>> import avsim
    >>> env = avsim.rl.gym_env("lanes-ring", vehicle=7)
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([0.5, 0.0])
    >>> observation.shape, info["vehicle"], info["time"], terminated
    ((51,), 7, 0.2, False)
    """
    arguments = dict(locals())
    with _extra():
        from avsim._rl.single import VehicleEnv
    if isinstance(vehicle, Iterable) and not isinstance(vehicle, str):
        raise InputError("vehicle: give one id. For several vehicles, use parallel_env.")
    return VehicleEnv(**arguments)


def parallel_env(
    scenario: ScenarioSource,
    *,
    vehicles: Iterable[int | str] | Callable[[Vehicle], bool] | None = None,
    reward: Callable[[Situation], float] | None = None,
    observation: Callable[[Situation], Any] | None = None,
    observation_space: "Space | None" = None,
    period: float | str | None = None,
    warm_up: float | str = 0.0,
    sight: float | str = 100.0,
    neighbours: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    render_mode: str | None = None,
    view: Mapping[str, Any] | None = None,
) -> "TrafficEnv":
    """A PettingZoo `ParallelEnv` with an agent for each of several vehicles.

    The agents are "agent_0", "agent_1" and so on: in the order of the ids given, or else as they
    join. Each joins when its vehicle enters the road, and leaves when that exits or crashes.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        vehicles: Ids, "all", "on-ramp", or a function that says whether a `Vehicle` is wanted.
            Default: the `external` ones if there are such, or else all.
        reward: As for `gym_env`, like all that follow. Each holds for every agent.
        observation: A function from a `Situation` to what an agent sees.
        observation_space: The space of that function's results.
        period: The seconds in a step.
        warm_up: The seconds for which the traffic runs before the agents take over.
        sight: How far an agent sees along the road, in metres.
        neighbours: The vehicles each way in the default observation.
        overrides: New values by dotted key.
        render_mode: "rgb_array" makes `render()` give a picture of the whole road.
        view: The look of that picture.

    Returns:
        The environment. Its `model` is the `TrafficModel` of the present episode.

    >>> import avsim
    >>> env = avsim.rl.parallel_env("lanes-ring", vehicles=[3, 7])
    >>> observations, infos = env.reset(seed=1)
    >>> *_, infos = env.step({agent: [0.5, 0.0] for agent in env.agents})
    >>> env.agents, infos["agent_1"]["vehicle"]
    (['agent_0', 'agent_1'], 7)
    """
    arguments = dict(locals())
    with _extra():
        from avsim._rl.parallel import TrafficEnv
    return TrafficEnv(**arguments)


@contextlib.contextmanager
def _extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("gymnasium", "pettingzoo"):
            raise
        raise InputError(
            "avsim.rl needs the extra `rl`: pip install gymnasium pettingzoo"
        ) from None
