"""The records that the single-file kernel works on. All values are SI."""

from typing import Any, NamedTuple

import numpy as np

from avsim._arrays import Floats

# What a vehicle knows, as places in a `seen` array. AHEAD and BEHIND are distances between centres,
# infinite without a neighbour, and the neighbours' speeds are relative to the vehicle's own.
SPEED, AHEAD, AHEAD_SPEED, BEHIND, BEHIND_SPEED, X, TIME = range(7)
VARYING = 7
SET_SPEED, LENGTH, AHEAD_LENGTH, BEHIND_LENGTH = range(VARYING, VARYING + 4)
SEEN = VARYING + 4


def _record(floats: str, integers: str, *more: tuple[Any, ...]) -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, [*fields, *more]), align=True)


# The scenario's numbers.
SETTINGS = _record(
    """
    ring tolerance
    max_speed friction rear_weight free_gap min_gap viscous_scale pressure_scale
    sampling_period delay position_noise speed_noise lag max_acceleration max_deceleration
    """,
    "seed one_law",
)

# How a vehicle's command is found. A call by address would halve the speed of the first two.
PAPER, INLINED, BY_ADDRESS = range(3)

# One vehicle. Its unknowns are `x`, `speed` and, with a lag, the `actuator`'s acceleration.
# The `trial_` fields hold a stage of the step being tried, and at last its end.
# Its controller's parameters begin at `first_parameter` in the design's.
CAR = _record(
    """
    x speed actuator acceleration command set_speed length lag
    script_mean script_swing script_frequency script_start
    trial_x trial_speed trial_actuator trial_acceleration trial_command trial_jerk
    last_acceleration
    """,
    "serial route address first_parameter is_imperfect is_queued is_scripted is_new is_stopped",
    ("slopes", "f8", (VARYING,)),  # Of the limited command, by each varying entry of `seen`.
    ("stages", "f8", (6, 3)),  # Rodas4's increments of the three unknowns.
    ("issued", "f8", (4,)),  # Commands at 0, 1/3, 2/3 and 1 of the step, on their way to a delay.
)

# The integrator's progress. The queue of commands holds the entries from `oldest` to `newest`,
# each at its number modulo the capacity. `effort` counts the tries since `effort_time`.
CLOCK = _record(
    "time step longest_step effort_time outside_time held_time",
    "steps effort sample oldest newest is_changed row other outside_serial held_serial",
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
    seen: Floats  # Two rows: scratch, and the last input on which a controller failed.
