"""All that the two environments share: arguments, seeds, spaces, rewards and pictures."""

import contextlib
import logging
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from avsim._agents.model import TrafficModel
from avsim._controllers._spec import USUAL_PERIOD
from avsim._errors import InputError, RunError
from avsim._input import units
from avsim._micro.faults import USUAL_LIMITS
from avsim._progress import notices
from avsim._rl.choice import Choice
from avsim._rl.episode import Action, Episode, Rules
from avsim._rl.senses import BOUND, Senses
from avsim._rl.situation import CRASHES, Situation, default_reward
from avsim._runs.arguments import Quantity, quantity
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario

RENDER_MODES = ["rgb_array"]
Outcome = tuple[Any, float, bool, bool, dict[str, Any]]  # As a Gymnasium step gives it.
_MOST_NEIGHBOURS = 1000


class Task:
    """Makes episodes, and puts them in the terms of Gymnasium. See `avsim.rl.gym_env`."""

    def __init__(
        self,
        scenario: ScenarioSource,
        chosen: Any,
        is_solo: bool,
        *,
        reward: Callable[[Situation], float] | None,
        observation: Callable[[Situation], Any] | None,
        observation_space: spaces.Space | None,
        period: Quantity | None,
        warm_up: Quantity,
        sight: Quantity,
        neighbours: int | None,
        overrides: Mapping[str, Any] | None,
        render_mode: str | None,
        view: Mapping[str, Any] | None,
    ) -> None:
        for name, function in (("reward", reward), ("observation", observation)):
            if not (function is None or callable(function)):
                raise InputError(f"{name}: give a function that takes an avsim.rl.Situation.")
        if observation_space is not None and observation is None:
            raise InputError("observation_space describes your own `observation`. Give that too.")
        if render_mode not in (None, *RENDER_MODES):
            raise InputError(f'render_mode: give "rgb_array" or None, not {render_mode!r:.40}.')
        self._scenario = _sampled(load_scenario(scenario, overrides))
        choice = Choice("vehicle" if is_solo else "vehicles", chosen, self._scenario)
        self._rules = _rules(self._scenario, choice, is_solo, period, warm_up, sight, neighbours)
        self._reward, self._observation = reward or default_reward, observation
        self._view, self._is_drawn = dict(view or {}), render_mode is not None
        self._said: set[object] = set()
        self._film: Any = None
        self.episode: Episode | None = None
        self.metadata = {"render_modes": RENDER_MODES, "render_fps": 1 / self._rules.period}
        self.action_space = spaces.Box(-1.0, 1.0, (self._scenario.road.layout.axes,), np.float32)
        first = self._try_out()
        self.observation_space = self._space_of(first, observation_space)

    def reset(self, seed: int | None, rng: np.random.Generator) -> dict[int, Outcome]:
        """Begin an episode with `seed` as the scenario's, or else with one from `rng`."""
        seed = int(rng.integers(2**63)) if seed is None else seed
        self.close()
        with self._quietly():
            self.episode = Episode(self._model(seed), self._rules)
        return {number: self._outcome(me) for number, me in self.episode.agents.items()}

    def step(self, actions: Mapping[int, Any]) -> dict[int, Outcome]:
        """Take an action for each of `episode.agents`."""
        episode = self.begun()
        if not episode.agents:
            raise InputError("The episode has ended. Call reset() before the next step().")
        checked = {number: self._checked(action) for number, action in actions.items()}
        with self._quietly():
            situations = episode.step(checked)
        return {number: self._outcome(me) for number, me in situations.items()}

    def begun(self) -> Episode:
        """The present episode."""
        if self.episode is None:
            raise InputError("There is no episode yet. Call reset() first.")
        return self.episode

    def render(self) -> np.ndarray | None:
        """The viewer's picture of this instant, as rows of RGB pixels."""
        if not self._is_drawn:
            notices.warning('To get pictures, make the environment with render_mode="rgb_array".')
            return None
        if self._film is None:
            from avsim_viz._viewer.feed import Film

            self._film = Film(self.begun().model, self._followed, self._view)
        return self._film.picture()

    def close(self) -> None:
        """End the episode."""
        if self._film is not None:
            self._film.close()
        self.episode = self._film = None

    @property
    def _followed(self) -> int | str | None:
        return self.begun().first_vehicle if self._rules.is_solo else None

    def _model(self, seed: int) -> TrafficModel:
        return TrafficModel(self._scenario, seed=seed)

    def _try_out(self) -> Situation:
        """Start an episode and take a step, so that all is checked and compiled before a reset."""
        choice = self._rules.choice
        with self._quietly():
            model = self._model(self._scenario.seed)
            choice.check(model)
            self.most_agents = choice.most(model)
            self.episode = episode = Episode(model, self._rules)
            first = next(iter(episode.agents.values()))
            self._first_observation = self._observation(first) if self._observation else None
            episode.step(dict.fromkeys(episode.agents, first.action))
        if self._is_drawn:
            self.render()
        self.close()
        return first

    def _space_of(self, first: Situation, given: spaces.Space | None) -> spaces.Space:
        self._is_converted = given is None
        if self._observation is None:
            return spaces.Box(-BOUND, BOUND, first.observation.shape, np.float32)
        if given is None:
            return spaces.Box(-np.inf, np.inf, _floats(self._first_observation).shape, np.float32)
        if not isinstance(given, spaces.Space) or self._first_observation not in given:
            raise InputError(
                f"observation: it gave {self._first_observation!r:.80}, which is not in "
                f"observation_space, {given!r:.80}. Match their shapes, types and bounds."
            )
        return given

    def _checked(self, action: Any) -> Action:
        try:
            parts = np.asarray(action, dtype=float).ravel().tolist()
        except (TypeError, ValueError):
            parts = []
        if (len(parts),) != self.action_space.shape or not all(map(math.isfinite, parts)):
            wanted = ("one number", "two numbers, along and across the road,")
            raise InputError(
                f"action: give {wanted[self.action_space.shape[0] - 1]} from -1 to 1, and not "
                f"{action!r:.60}."
            )
        return tuple(min(max(part, -1.0), 1.0) for part in parts)

    def _outcome(self, me: Situation) -> Outcome:
        seen = me.observation
        if self._observation is not None:
            seen = _floats(self._observation(me)) if self._is_converted else self._observation(me)
        reward = self._reward(me) if me.period or me.ending else 0.0
        if not (isinstance(reward, numbers.Real | np.bool_) and math.isfinite(reward)):
            raise RunError(
                f"At {me.time:g} s, the reward of vehicle {me.vehicle} is {reward!r:.40}. Make the "
                "function return a finite number. Mind that `gap` can be infinite."
            )
        is_terminated = me.ending in CRASHES or me.ending == "exit"
        info = {
            "vehicle": me.vehicle,
            "time": me.time,
            "speed": me.vx,
            "guard_share": me.guard_share,
            "ending": me.ending,
            "seed": me.model.traffic_scenario.seed,
        }
        return seen, float(reward), is_terminated, bool(me.ending) and not is_terminated, info

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        """Give each kind of notice once, and not in each of a million episodes."""
        notices.addFilter(self._is_news)
        try:
            yield
        finally:
            notices.removeFilter(self._is_news)

    def _is_news(self, record: logging.LogRecord) -> bool:
        is_new = record.msg not in self._said
        self._said.add(record.msg)
        return is_new


def _floats(observation: Any) -> np.ndarray:
    try:
        values = np.array(observation, dtype=np.float32, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(
            f"observation: it gave {observation!r:.80}. Return finite numbers, and mind that `gap` "
            "can be infinite. For anything else, give an observation_space."
        )
    return values


def _sampled(scenario: Scenario) -> Scenario:
    """Commands make the plane sampled. So it is from the start, and one engine serves it all."""
    faults = scenario.imperfections
    if faults.position_noise or faults.speed_noise:
        notices.warning("Noise reaches the scenario's controllers, but not agents' observations.")
    needs_period = scenario.road.layout.has_width or scenario.guard.enabled
    if faults.sampling_period or not needs_period:
        return scenario
    return load_scenario(scenario, {"imperfections.sampling_period": USUAL_PERIOD})


def _rules(
    scenario: Scenario,
    choice: Choice,
    is_solo: bool,
    period: Quantity | None,
    warm_up: Quantity,
    sight: Quantity,
    neighbours: int | None,
) -> Rules:
    faults = scenario.imperfections
    sampling = faults.sampling_period
    step = sampling or USUAL_PERIOD
    if period is not None:
        step = quantity("period", period, units.TIME, positive=True)
    if sampling and not math.isclose(step, sampling * round(step / sampling)):
        raise InputError(
            f"period: commands are taken every {sampling:g} s. Give a multiple of that, or change "
            "imperfections.sampling_period."
        )
    warm_up = quantity("warm_up", warm_up, units.TIME)
    if not 0 <= warm_up < scenario.duration:
        raise InputError(f"warm_up: keep it from 0 to below the duration, {scenario.duration:g} s.")
    sight = quantity("sight", sight, units.LENGTH, positive=True)
    if neighbours is None:
        neighbours = 4 if scenario.road.layout.has_width else 1
    if not (isinstance(neighbours, int | np.integer) and 0 <= neighbours <= _MOST_NEIGHBOURS):
        raise InputError(f"neighbours: give a whole number from 0 to {_MOST_NEIGHBOURS}.")
    speeding, braking, steering = (getattr(faults, k) or v for k, v in USUAL_LIMITS.items())
    senses = Senses(scenario, float(sight), int(neighbours))
    return Rules(choice, senses, sight, step, warm_up, (speeding, braking, steering), is_solo)
