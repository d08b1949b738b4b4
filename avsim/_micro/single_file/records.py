"""The records that the single-file kernel works on. All values are SI."""

from typing import Any, NamedTuple

import numpy as np

from avsim._arrays import Floats

# What a vehicle knows, as places in a `seen` array. AHEAD and BEHIND are distances between centres,
# infinite without a neighbour, and the neighbours' speeds are relative to the vehicle's own.
SPEED, AHEAD, AHEAD_SPEED, BEHIND, BEHIND_SPEED, X, TIME = range(7)
VARYING = 7
SET_SPEED, LENGTH, AHEAD_LENGTH, BEHIND_LENGTH = range(VARYING, VARYING + 4)
# These are measured at samples alone. The controller's memory follows them, from SEEN on.
PERIOD, ACCELERATION, AHEAD_ACCELERATION, BEHIND_ACCELERATION, SEEN = range(
    VARYING + 4, VARYING + 9
)


def _record(floats: str, integers: str, *more: tuple[Any, ...]) -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, [*fields, *more]), align=True)


# The scenario's numbers. With `is_traced`, delayed commands are followed between samples too.
SETTINGS = _record(
    """
    ring tolerance
    max_speed friction rear_weight free_gap min_gap viscous_scale pressure_scale
    period time_gap delay position_noise speed_noise lag max_acceleration max_deceleration
    """,
    "seed one_law is_traced has_guard counts_collisions",
)

# How a vehicle's command is found. A call by address would halve the speed of the first two.
PAPER, INLINED, BY_ADDRESS = range(3)

_FLAGS = (
    "is_imperfect",
    "is_held",  # Its controller runs at samples alone.
    "is_queued",  # Its commands are delayed.
    "is_continued",  # The paper's law is continued past its limits for it,
    "is_outside",  # and its last command came from there.
    "is_scripted",
    "is_new",  # It has appeared at this instant.
    "is_stopped",
    "is_touching",  # It has collided with the vehicle ahead, and they have not parted.
    "is_blocked",  # It moves with that vehicle, as it would otherwise drive into it.
    "is_guarded",  # The guard changed its last command.
)

# One vehicle. Its unknowns are `x`, `speed` and, with a lag, the `actuator`'s acceleration.
# The `trial_` fields hold a stage of the step being tried, and at last its end.
# Its controller's parameters begin at `first_parameter` in the design's. `felt` is the
# acceleration just before this instant, `commanded` comes from Python or is NaN, and `held` is the
# last sample's command. `age` is the time that a command takes to act. `overrun` is the
# acceleration that a blocked vehicle wants beyond that of the one ahead.
CAR = _record(
    """
    x speed actuator acceleration command set_speed length lag
    script_mean script_swing script_frequency script_start
    trial_x trial_speed trial_actuator trial_acceleration trial_command trial_jerk
    last_acceleration felt commanded held age overrun trial_overrun swing_time
    """,
    "serial route address first_parameter swing swings",
    *((name, "?") for name in _FLAGS),
    ("slopes", "f8", (VARYING,)),  # Of the limited command, by each varying entry of `seen`.
    ("stages", "f8", (6, 3)),  # Rodas4's increments of the three unknowns.
    ("issued", "f8", (4,)),  # Commands at 0, 1/3, 2/3 and 1 of the step, on their way to a delay.
)

# What the user is told of, once in a run.
OUTSIDE, REVERSING, CHATTER, NOTES = range(4)

# The integrator's progress. The queue of commands holds the entries from `oldest` to `newest`,
# each at its number modulo the capacity. `effort` counts the tries since `effort_time`.
CLOCK = _record(
    "time step longest_step effort_time",
    """
    steps effort sample oldest newest row other first_scripted last_scripted
    is_changed is_settled is_sample is_continued may_be_explicit
    """,
    ("noted_time", "f8", (NOTES,)),  # For each kind of note, when it first applied,
    ("noted_serial", "i8", (NOTES,)),  # and to which vehicle, or -1.
)

# The columns of `System.stamps`: when an entry begins, its length, and whether commands jump there.
START, SPAN, IS_JUMP = range(3)


class Design(NamedTuple):
    """All that a controller needs beside its measurements."""

    settings: Any  # A SETTINGS record.
    tables: Floats  # The pieces of the viscosity's law and of the pressure's.
    zones: Floats
    parameters: Floats  # Those of each controller, one after another.


class System(NamedTuple):
    """The vehicles, and the commands that have been issued but may not have arrived yet."""

    cars: Any  # CAR records, front first.
    clock: Any  # A CLOCK record.
    queue: Floats  # By entry and vehicle: a held command, or the four coefficients of a cubic.
    stamps: Floats
    memory: Floats  # The fleet's, and then what the sample of this instant has made of it.
    seen: Floats  # Two rows: scratch, and the last input on which a controller failed.
