"""The state of the traffic at one instant: what the model, storage and the observer exchange."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from numpy.typing import NDArray

from avsim._arrays import Bools, Floats

# The first codes of a vehicle's `controller` never change: run folders without names rely on them.
FIXED_CODES = (
    "bidirectional",
    "lane-free",
    "idm",
    "acc",
    "follow-the-leader",
    "custom",
    "recorded",
)
RECORDED = FIXED_CODES.index("recorded")


@dataclass(frozen=True)
class Frame:
    """Every vehicle on the road at one time, in SI. Simulated single file is ordered front first.

    `x` and `y` locate the centre of the body, and `x` is not wrapped on a ring. A particle that
    stands for m vehicles has m times their length. A value that a recording lacks is NaN.
    """

    time: float
    vehicle: NDArray[Any]  # The ids: all int64, or all str in an object array.
    x: Floats
    y: Floats
    speed: Floats
    heading: Floats
    acceleration: Floats  # dv/dt as applied.
    command: Floats  # dv/dt as the controller asks for it, before limits and lag.
    set_speed: Floats
    length: Floats
    width: Floats
    controller: NDArray[Any]  # int8 codes: see `_controllers.CONTROLLERS`.
    guarded: Bools | None = None  # Whether the guard changed the command. None without a guard.

    def __len__(self) -> int:
        return self.x.size


# The arrays that every frame has.
FRAME_COLUMNS = tuple(
    field.name for field in fields(Frame) if field.name not in ("time", "guarded")
)


class Motion(NamedTuple):
    """The part of a frame that a run's metrics need."""

    vehicle: NDArray[Any]
    x: Floats
    speed: Floats
    heading: Floats
    set_speed: Floats


class Collision(NamedTuple):
    """When two bodies first touched, and whose they were."""

    time: float
    vehicles: tuple[int | str, ...]


class Incident(NamedTuple):
    """When and where two vehicles began to touch, or a corner of one left the road."""

    time: float
    x: float
    y: float
    vehicles: tuple[int | str, ...]
