"""The scenario's tables for disturbances."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from avsim._input.values import (
    Acceleration,
    NotNegative,
    Positive,
    Rate,
    Section,
    Speed,
    SpeedChange,
    Time,
    VehicleId,
    Viscosity,
)


class _Timed(Section):
    time: Annotated[Time, NotNegative] = 0.0
    """When it begins."""
    is_script: ClassVar[bool] = False  # Whether it dictates one vehicle's speed.


class _Scripted(_Timed):
    is_script: ClassVar[bool] = True
    vehicle: VehicleId | None = None
    """The vehicle's id. Default: the leader."""


class Brake(_Scripted):
    """One vehicle brakes, whatever its controller asks for."""

    kind: Literal["brake"] = "brake"
    """Selects this event."""
    deceleration: Annotated[Acceleration, Positive] = 3.0
    """How hard, as a positive number."""
    duration: Annotated[Time, Positive] = 2.0
    """For how long."""
    least_speed: Annotated[Speed, NotNegative] = 1.0
    """The vehicle holds this speed once it has slowed to it."""


class Sinusoid(_Scripted):
    """One vehicle's speed swings about its value at the event's start."""

    kind: Literal["sinusoid"] = "sinusoid"
    """Selects this event."""
    amplitude: Annotated[SpeedChange, Positive]
    """The swing either way."""
    period: Annotated[Time, Positive]
    """The time of one whole swing."""
    duration: Annotated[Time, Positive] | None = None
    """For how long. Default: to the end."""


class ReplayedSpeed(_Scripted):
    """One vehicle follows a recorded speed, and then its controller again."""

    kind: Literal["replay"] = "replay"
    """Selects this event."""
    file: str
    """A table with time and speed, linear between rows. Its first row is the event's start."""


class SetSpeed(_Timed):
    """A new set speed."""

    kind: Literal["set-speed"] = "set-speed"
    """Selects this event."""
    set_speed: Annotated[Speed, Positive]
    """The new value."""
    vehicle: VehicleId | None = None
    """The vehicle's id. Default: all, whose set speeds then scale with the controller's."""


class Gains(_Timed):
    """New gains for all `bidirectional` or `lane-free` vehicles."""

    kind: Literal["gains"] = "gains"
    """Selects this event."""
    friction: Annotated[Rate, Positive] | None = None
    """The new σ."""
    viscosity: Annotated[Viscosity, Positive] | None = None
    """The new κ0."""


Event = Annotated[Brake | Sinusoid | ReplayedSpeed | SetSpeed | Gains, Field(discriminator="kind")]
