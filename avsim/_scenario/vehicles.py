"""The scenario's table for the vehicles at the start."""

from typing import Annotated, Literal, Self

from pydantic import PlainSerializer, model_validator

from avsim._input import units
from avsim._input.values import (
    Density,
    Length,
    NotNegative,
    Positive,
    Section,
    Share,
    Speed,
    SpeedChange,
    Whole,
    or_word,
)
from avsim._scenario.road import Stretch

StartSpeed = Annotated[
    float | Literal["equilibrium"],
    or_word("equilibrium", units.SPEED),
    PlainSerializer(lambda value: value if isinstance(value, str) else f"{value!r} m/s"),
]


class Shape(Stretch):
    """One term of a density and speed profile. The terms add up."""

    shape: Literal["flat", "sine", "quartic"] = "flat"
    """1, sin²(πu) or 16u²(1-u)², as u goes from 0 at `start` to 1 at `end`."""
    density: Density = 0.0
    """The density that it adds at its peak."""
    speed: SpeedChange = 0.0
    """The speed that it adds at its peak."""


class VehicleType(Section):
    """A class of generated or entering vehicles, such as trucks."""

    share: Share
    """Its share of the vehicles. The rest have the values in `[vehicles]`."""
    length: Annotated[Length, Positive] | None = None
    """Its length, if not that in `[vehicles]`."""
    width: Annotated[Length, Positive] | None = None
    """Its width, if not that in `[vehicles]`."""
    set_speed: Annotated[Speed, Positive] | None = None
    """Its set speed, if not the controller's."""
    set_speed_spread: Annotated[SpeedChange, NotNegative] = 0.0
    """Its set speeds are drawn evenly within this much either way."""


class Vehicles(Section):
    """The vehicles at time 0: from `file`, from `profile` or `shapes`, or else generated."""

    file: str | None = None
    """A table with x and speed, and optionally vehicle, y, heading, set_speed, length, width and
    controller."""
    profile: str | None = None
    """A table with x, density and speed: linear between rows, and an empty road outside them."""
    shapes: tuple[Shape, ...] = ()
    """A profile written as a sum of shapes."""
    count: Annotated[Whole, NotNegative] | None = None
    """The vehicles to generate. With a profile, the particles; default: one for each vehicle."""
    spacing: Annotated[Length, Positive] | None = None
    """The distance between generated vehicles. On a ring the default fills it evenly."""
    density: Annotated[Density, Positive] | None = None
    """1/`spacing`, in its place. On a road with a length it may stand in place of `count`."""
    speed: StartSpeed | None = None
    """The speed of generated vehicles or under `shapes`; "equilibrium" is V(ρ) of `[arz]`.
    Default: the set speed."""
    position_spread: Annotated[Length, NotNegative] = 0.0
    """Generated positions are shifted at random by up to this much either way."""
    speed_spread: Annotated[SpeedChange, NotNegative] = 0.0
    """Generated speeds are shifted at random by up to this much either way."""
    set_speed_spread: Annotated[SpeedChange, NotNegative] = 0.0
    """Set speeds are drawn evenly within this much of the controller's."""
    length: Annotated[Length, Positive] | None = None
    """A vehicle's length. Default: 4.5 m, or in single file 0.9/`max_density` if that is less."""
    width: Annotated[Length, Positive] = 1.8
    """A vehicle's width."""
    types: tuple[VehicleType, ...] = ()
    """Further classes of vehicles."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("file", "profile", "shapes") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} each give the whole start: keep one")
        if not sources and self.count is None and self.density is None:
            raise ValueError("say where the vehicles start: give file, profile, shapes or count")
        unused = ["spacing", "density", "position_spread", "speed_spread"] if sources else []
        unused += {"file": ["count", "speed"], "profile": ["speed"]}.get("".join(sources), [])
        for key in unused:
            if getattr(self, key):
                raise ValueError(f"{key} has no effect beside {sources[0]}: remove one of them")
        if self.spacing and self.density:
            raise ValueError("spacing and density say the same thing: keep one")
        if sum(kind.share for kind in self.types) > 1 + 1e-9:
            raise ValueError("the shares of the types add up to more than 1: lower them")
        return self
