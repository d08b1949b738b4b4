"""Each vehicle's extremes, taken at every step of an integrator so that no peak is missed."""

from avsim._arrays import Floats
from avsim._jit import inline, routine

GAP_SIGHT = 200.0  # m. On the plane, gaps are tallied to vehicles no further ahead than this.

# In the order of `TALLIES` in the fleet.
GAP, COLLISION_TIME, LOW_SPEED, HIGH_SPEED, PEAK, LATERAL_PEAK, JERK = range(7)
SQUARES, JERK_SQUARES, COMMANDS, GUARDED_COMMANDS = range(7, 11)


@inline
def tally_gap(tally: Floats, i: int, clearance: float, closing_speed: float) -> None:
    """Note the free distance ahead of vehicle i, and the time in which it would close."""
    tally[GAP, i] = min(tally[GAP, i], clearance)
    least = tally[COLLISION_TIME, i]
    tally[COLLISION_TIME, i] = min(least, clearance / closing_speed) if closing_speed > 0 else least


@inline
def tally_motion(tally: Floats, i: int, speed: float, a: float, jerk: float) -> None:
    """Note the speed, acceleration and jerk of vehicle i at one instant."""
    tally[LOW_SPEED, i] = min(tally[LOW_SPEED, i], speed)
    tally[HIGH_SPEED, i] = max(tally[HIGH_SPEED, i], speed)
    tally[PEAK, i] = max(tally[PEAK, i], abs(a))
    tally[JERK, i] = max(tally[JERK, i], abs(jerk))


@inline
def tally_step(tally: Floats, i: int, h: float, speed: float, before: float, after: float) -> None:
    """Note a step of length h over which the acceleration went linearly from before to after."""
    jerk = (after - before) / h
    tally_motion(tally, i, speed, after, jerk)
    tally[SQUARES, i] += h / 3.0 * (before * before + before * after + after * after)
    tally[JERK_SQUARES, i] += h * jerk * jerk


@routine
def tally_steps(
    tally: Floats, first: int, h: float, speed: Floats, before: Floats, after: Floats
) -> None:
    """`tally_step` for the vehicles from `first` on, in loops short enough to vectorise."""
    low, high = tally[LOW_SPEED, first:], tally[HIGH_SPEED, first:]
    for i in range(speed.size):
        low[i], high[i] = min(low[i], speed[i]), max(high[i], speed[i])
    peak, squares = tally[PEAK, first:], tally[SQUARES, first:]
    for i in range(speed.size):
        peak[i] = max(peak[i], abs(after[i]))
        squares[i] += h / 3.0 * (before[i] ** 2 + before[i] * after[i] + after[i] ** 2)
    peak, squares, rate = tally[JERK, first:], tally[JERK_SQUARES, first:], 1.0 / h
    for i in range(speed.size):
        jerk = abs(after[i] - before[i]) * rate
        peak[i], squares[i] = max(peak[i], jerk), squares[i] + h * jerk * jerk
