"""From a command to an acceleration, on either layout: limits ─► lag. A script passes both by."""

import math

from avsim._jit import inline


@inline
def limited(command: float, max_acceleration: float, max_deceleration: float) -> float:
    """The command within its limits. Both are positive, and may be infinite."""
    return min(max(command, -max_deceleration), max_acceleration)


@inline
def lagged(target: float, actuator: float, lag: float) -> tuple[float, float]:
    """The acceleration that acts, and the rate at which the `actuator` nears the limited command.

    With no lag the `target` acts at once.
    """
    return (actuator, (target - actuator) / lag) if lag > 0.0 else (target, 0.0)


@inline
def scripted(mean: float, swing: float, frequency: float, elapsed: float) -> tuple[float, float]:
    """The acceleration a0 + a1 cos(ω (t - t0)) that an event dictates, and its rate of change."""
    phase = frequency * elapsed
    return mean + swing * math.cos(phase), -swing * frequency * math.sin(phase)
