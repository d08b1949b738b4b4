"""The vehicles on the road, as arrays that one compiled call can move."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Bools, Floats, Ints
from avsim._frame import FRAME_COLUMNS, Frame

# The rows of `Fleet.tally`, with their values before the first step. Gaps are bumper to bumper.
TALLIES = {
    "least_gap": np.inf,
    "least_time_to_collision": np.inf,
    "least_speed": np.inf,
    "greatest_speed": -np.inf,
    "peak_acceleration": 0.0,
    "peak_lateral_acceleration": 0.0,
    "peak_jerk": 0.0,
    "acceleration_squared": 0.0,  # Integrated over time.
    "jerk_squared": 0.0,  # Integrated over time.
    "commands": 0.0,  # Those that the guard has looked at,
    "guarded_commands": 0.0,  # and those that it has changed.
}
GUARD_TALLIES = ("commands", "guarded_commands")
_FLOATS = (
    *("x", "y", "speed", "heading", "acceleration", "command", "set_speed", "length", "width"),
    *("entry_time", "entry_x"),
)
# What the other columns hold for one new vehicle.
_BLANK: dict[str, Any] = {
    "controller": np.int8(0),
    "script": np.array([[np.nan], [0.0], [0.0], [0.0]]),
    "tally": np.array([*TALLIES.values()])[:, None],
    "commanded": np.full((2, 1), np.nan),
    "memory": np.empty((0, 1)),
    "guarded": np.False_,
    "origin": np.int64(-1),
    "ramp": np.int64(-1),
    "exit": np.int64(-1),
    "turn_x": np.float64(np.inf),
    "missed_exits": np.int64(0),
    "disturbed": np.False_,
    "unrest": np.float64(np.nan),
} | dict.fromkeys(_FLOATS, np.float64(0.0))


@dataclass
class Fleet:
    """A mutable `Frame`, with what the model keeps for each vehicle. Single file is front first.

    Adding or removing vehicles replaces the arrays, so nobody else holds on to them.
    """

    mass: float  # m, the vehicles for which one particle stands.
    serial: Ints  # Counts from 0 in order of appearance, and is never reused.
    vehicle: NDArray[Any]
    x: Floats
    y: Floats
    speed: Floats
    heading: Floats
    acceleration: Floats
    command: Floats
    set_speed: Floats
    length: Floats
    width: Floats
    controller: NDArray[Any]
    entry_time: Floats
    entry_x: Floats
    # Rows (a0, a1, ω, t0): unless a0 is NaN, an event dictates dv/dt = a0 + a1 cos(ω (t - t0)).
    script: Floats
    tally: Floats  # Extremes and integrals over the solver's steps: see TALLIES.
    commanded: (
        Floats  # Rows along and across the road, from Python. NaN leaves it to its controller.
    )
    memory: Floats  # Its controller's numbers, in the order of their names.
    guarded: Bools  # Whether the guard changed the command that is in force.
    origin: Ints  # The on-ramp by which it came, or -1.
    ramp: Ints  # The on-ramp that it is still on, or -1.
    exit: Ints  # The off-ramp that it makes for, or -1.
    turn_x: Floats  # Where it leaves by that ramp, or else chooses again.
    missed_exits: Ints
    disturbed: Bools  # Whether an event has singled it out.
    unrest: Floats  # The range of its speed before the first event that it was on the road for.

    @classmethod
    def create(cls, x: Floats, mass: float = 1.0, time: float = 0.0, **given: Any) -> "Fleet":
        """Vehicles at `x` that appear at `time`. Columns that are not `given` are blank."""
        count = x.size
        serial = given.pop("serial", np.arange(count, dtype=np.int64))
        vehicle = given.pop("vehicle", serial + 1)
        given = {"x": x, "entry_x": x, "entry_time": time} | given
        columns = {}
        for name, blank in _BLANK.items():
            value: Any = given.get(name, blank)
            rows = len(value) if blank.ndim else None
            columns[name] = np.empty(count if rows is None else (rows, count), blank.dtype)
            columns[name][...] = value
        return cls(mass, serial, vehicle, **columns)

    def __len__(self) -> int:
        return self.x.size

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array by name. The last axis runs over the vehicles."""
        return {name: array for name, array in vars(self).items() if name != "mass"}

    def take(self, rows: NDArray[Any]) -> "Fleet":
        """A copy with the vehicles at these indices."""
        arrays = {name: array.take(rows, axis=-1) for name, array in self.arrays().items()}
        return Fleet(self.mass, **arrays)

    def joined(self, other: "Fleet") -> "Fleet":
        """A copy with the `other` vehicles after these."""
        theirs = other.arrays()
        arrays = {
            name: np.concatenate([array, theirs[name]], axis=-1)
            for name, array in self.arrays().items()
        }
        return Fleet(self.mass, **arrays)

    def frame(self, time: float, has_guard: bool = False) -> Frame:
        """A snapshot."""
        guarded = self.guarded.copy() if has_guard else None
        columns = {name: getattr(self, name).copy() for name in FRAME_COLUMNS}
        return Frame(time, guarded=guarded, **columns)
