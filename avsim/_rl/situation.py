"""What users' reward and observation functions are given, and the default reward."""

from dataclasses import dataclass, field

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._numerics.close_pairs import offsets_from

CRASHES = ("collision", "off-road")


@dataclass(frozen=True, slots=True)
class Situation:
    """One agent's vehicle at the end of a step, in SI. y rises to the left.

    Attributes:
        x, y, vx, vy: The position and velocity of its centre.
        set_speed: The speed that it wants here, within any speed zone.
        length, width: Those of its body.
        left, right: The y of the edges that it should keep between. They follow its ramps.
        gap: From its bumper to the next one in its path, or infinity if none is in sight.
        vehicle: Its id.
        time: The simulated time.
        period: The length of the step. It is 0 when the agent has only just joined.
        action: What it did in the step: one or two numbers from -1 to 1.
        guard_share: The share of its commands in the step that the guard changed.
        ending: None while it drives on. Else "collision", "off-road" or "exit", which terminate
            its episode, or "time" or "others-collided", which truncate it.
        observation: The default observation.
        sight: How far it sees along the road.
        model: The running `TrafficModel`.

    >>> import avsim
    >>> env = avsim.rl.gym_env("lanes-ring", reward=lambda me: me.time)
    >>> _ = env.reset(seed=1)
    >>> env.step([0, 0])[1]
    0.2
    """

    x: float
    y: float
    vx: float
    vy: float
    set_speed: float
    length: float
    width: float
    left: float
    right: float
    gap: float
    vehicle: int | str
    time: float
    period: float
    action: tuple[float, ...]
    guard_share: float
    ending: str | None
    observation: np.ndarray = field(repr=False)
    sight: float
    model: TrafficModel = field(repr=False)

    @property
    def others(self) -> np.recarray:
        """Those now in sight, in order of `dx`: `dx`, `dy`, `vx`, `vy`, `length` and `width`."""
        frame = self.model.frame()
        dx = offsets_from(frame.x, self.x, self.model.traffic_scenario.road.ring)
        rows = np.flatnonzero((np.abs(dx) <= self.sight) & (frame.vehicle != self.vehicle))
        rows = rows[np.argsort(dx[rows], kind="stable")]
        vx, vy = frame.speed * np.cos(frame.heading), frame.speed * np.sin(frame.heading)
        columns = dx, frame.y - self.y, vx, vy, frame.length, frame.width
        fields = [(name, float) for name in ("dx", "dy", "vx", "vy", "length", "width")]
        return np.rec.fromarrays([each[rows] for each in columns], dtype=fields)


def default_reward(me: Situation) -> float:
    """1 for each second at the set speed, less for effort, and -10 for a crash.

    Args:
        me: The agent's situation after a step.

    Returns:
        period · (1 - |vx - set_speed| / set_speed - 0.1 |action|²), and 10 less for a collision
        or for going off the road.

    >>> import avsim
    >>> def polite(me):
    ...     return avsim.rl.default_reward(me) - me.period * me.guard_share
    >>> env = avsim.rl.gym_env("lanes-ring", reward=polite)
    """
    error, effort = abs(me.vx - me.set_speed) / me.set_speed, sum(part**2 for part in me.action)
    return me.period * (1.0 - error - 0.1 * effort) - 10.0 * (me.ending in CRASHES)
