"""The vehicles on the road, as arrays that one compiled call can move."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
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
}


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

    @classmethod
    def create(cls, x: Floats, mass: float = 1.0, time: float = 0.0, **given: Any) -> "Fleet":
        """Vehicles at `x` that appear at `time`. Columns that are not `given` are 0."""
        count = x.size
        serial = given.pop("serial", np.arange(count, dtype=np.int64))
        vehicle = given.pop("vehicle", serial + 1)
        controller = np.full(count, given.pop("controller", 0), dtype=np.int8)
        given = {"x": x, "entry_x": x, "entry_time": time} | given
        names = (*FRAME_COLUMNS[1:-1], "entry_x", "entry_time")
        columns = {name: np.full(count, given.get(name, 0.0), dtype=float) for name in names}
        script = np.zeros((4, count))
        script[0] = np.nan
        tally = np.repeat(np.array([*TALLIES.values()])[:, None], count, axis=1)
        return cls(
            mass, serial, vehicle, controller=controller, script=script, tally=tally, **columns
        )

    def __len__(self) -> int:
        return self.x.size

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array by name. The last axis runs over the vehicles."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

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

    def frame(self, time: float) -> Frame:
        """A snapshot."""
        return Frame(time, *(getattr(self, name).copy() for name in FRAME_COLUMNS))
