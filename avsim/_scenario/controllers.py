"""The scenario's tables for controllers and their imperfections."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from avsim._input.values import (
    Acceleration,
    Angle,
    Code,
    Density,
    Energy,
    Length,
    NotNegative,
    Number,
    Positive,
    Rate,
    RateSquared,
    Section,
    Speed,
    SpeedChange,
    Time,
    Viscosity,
)

# Stand-ins for a scenario of baselines alone, from section 4.2 of the paper.
_PAPER_GAINS = {
    "max_speed": "110 km/h",
    "interaction_density": "31 veh/km",
    "max_density": "180 veh/km",
    "friction": "3060 1/h",
    "viscosity": "4080 km^2/h",
}

SingleFileKind = Literal["bidirectional", "idm", "acc", "follow-the-leader", "custom"]


class Controller(Section):
    """The controller that drives the vehicles."""

    kind: Literal["bidirectional", "lane-free", "idm", "acc", "follow-the-leader", "custom"] = (
        "bidirectional"
    )
    """What drives every vehicle that `mix` does not give to another controller."""
    set_speed: Annotated[Speed, Positive]
    """v*, the speed that vehicles want."""
    max_speed: Annotated[Speed, Positive]
    """vmax, which automated vehicles never reach."""
    interaction_density: Annotated[Density, Positive]
    """ρ̄, the density above which vehicles react to each other."""
    max_density: Annotated[Density, Positive]
    """ρmax, which automated vehicles never reach."""
    friction: Annotated[Rate, Positive]
    """σ, how fast a vehicle returns to its set speed."""
    viscosity: Annotated[Viscosity, Positive]
    """κ0, how strongly neighbours match speeds."""
    viscosity_law: Code = "paper"
    """"paper", "barrier" or "file.py:function". The lane-free default is "barrier"."""
    pressure: Annotated[Energy, NotNegative] | None = None
    """The gain of the pressure, if it is not σ κ0."""
    pressure_law: Code | None = None
    """The law from which the pressure is derived, if it is not `viscosity_law`."""
    rear_weight: Annotated[Number, NotNegative] = 1.0
    """The weight of forces from vehicles behind; 0 switches nudging off."""
    max_heading: Annotated[Angle, Field(gt=0, lt=math.pi / 2)] = 0.25
    """Lane-free: θmax, which headings never reach."""
    lateral_stretch: Annotated[Number, Field(ge=1)] = 5.11
    """Lane-free: p, the weight of squared lateral distance."""
    heading_weight: Annotated[Number, Positive] = 1.0
    """Lane-free: A, the weight of the heading's barrier."""
    lateral_weight: Annotated[Number, Field(ge=1)] = 1.0
    """Lane-free: B, the weight of lateral speed in the energy."""
    lateral_friction: Annotated[Rate, Positive] = 8.0
    """Lane-free: μ, how fast sideways motion dies out."""
    edge_range: Annotated[Length, Positive] = 1.0
    """Lane-free: e, the distance at which a road edge begins to push."""
    edge_strength: Annotated[Energy, Positive] = 4.0
    """Lane-free: U0, the gain of the edge's potential."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_kind(cls, given: Any) -> Any:
        kind = given.get("kind", "bidirectional") if isinstance(given, dict) else "bidirectional"
        if kind == "lane-free":
            return {"viscosity_law": "barrier"} | given
        return given if kind == "bidirectional" else _PAPER_GAINS | given

    @model_validator(mode="after")
    def _density_range(self) -> Self:
        if not 1.001 <= self.density_ratio <= 1e6:
            raise ValueError(
                f"max_density ({self.max_density * 1e3:g} veh/km) must be 1.001 to 1e6 times "
                f"interaction_density ({self.interaction_density * 1e3:g} veh/km)"
            )
        return self

    @property
    def density_ratio(self) -> float:
        """R = ρmax/ρ̄."""
        return self.max_density / self.interaction_density

    @property
    def _set_speed_limit(self) -> float:
        """What an automated vehicle's set speed must stay below."""
        return self.max_speed * (math.cos(self.max_heading) if self.kind == "lane-free" else 1.0)

    @property
    def is_symmetric(self) -> bool:
        """Whether pressure and viscosity come from one law, and act equally on both vehicles."""
        return self.pressure is None and self.pressure_law is None and self.rear_weight == 1


class Idm(Section):
    """The Intelligent Driver Model, for human drivers. Its desired speed is the set speed."""

    time_gap: Annotated[Time, Positive] = 1.5
    """T, the time gap that drivers want."""
    standstill_gap: Annotated[Length, Positive] = 2.0
    """s0, from bumper to bumper."""
    acceleration: Annotated[Acceleration, Positive] = 1.0
    """a, the greatest acceleration."""
    deceleration: Annotated[Acceleration, Positive] = 1.5
    """b, the comfortable deceleration."""
    exponent: Annotated[Number, Field(ge=1)] = 4.0
    """δ, how acceleration falls near the desired speed."""


class Acc(Section):
    """Adaptive cruise control with a constant time gap."""

    time_gap: Annotated[Time, Positive] = 1.2
    """The time gap to keep."""
    standstill_gap: Annotated[Length, Positive] = 2.0
    """From bumper to bumper."""
    gap_gain: Annotated[RateSquared, Positive] = 0.23
    """The gain on the error of the gap."""
    speed_gain: Annotated[Rate, NotNegative] = 0.8
    """The gain on the speed relative to the vehicle ahead."""
    cruise_gain: Annotated[Rate, Positive] = 0.4
    """The gain on the error from the set speed, on a clear road."""


class Arz(Section):
    """Human traffic in ARZ, LWR and follow-the-leader, with V(ρ) of (4.9)."""

    free_speed: Annotated[Speed, Positive] = 102 / 3.6
    """v_f, the speed on an empty road."""
    critical_density: Annotated[Density, Positive] = 0.0333
    """ρc, the density of the greatest flow."""
    exponent: Annotated[Number, Field(ge=1)] = 2.34
    """d in (4.9)."""
    relaxation: Annotated[Time, Positive] = 20.0
    """δ, the time in which speed returns to V(ρ)."""


class Custom(Section):
    """A user's whole controller."""

    function: Code
    """"file.py:function", which returns a vehicle's acceleration."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Numbers that the function receives by name."""


def _members(value: Any) -> float | tuple[int, ...]:
    if type(value) in (int, float) and 0 <= value <= 1:
        return float(value)
    if isinstance(value, list | tuple) and all(type(at) is int and at >= 1 for at in value):
        return tuple(value)
    raise ValueError("give a share from 0 to 1, or a list of positions such as [1, 5] (1 leads)")


Members = Annotated[float | tuple[int, ...], PlainValidator(_members)]


class Mix(Section):
    """Vehicles in single file that another controller drives: a share, or positions (1 leads)."""

    bidirectional: Members = 0.0
    """Automated vehicles."""
    idm: Members = 0.0
    """Human drivers."""
    acc: Members = 0.0
    """Vehicles with adaptive cruise control."""
    follow_the_leader: Members = 0.0
    """Human drivers that follow the ARZ model."""
    custom: Members = 0.0
    """Vehicles that run the `custom` function."""

    def members(self) -> dict[str, float | tuple[int, ...]]:
        """The entries that are in use, by the name of their controller."""
        return {key.replace("_", "-"): value for key, value in self if value}


class Imperfections(Section):
    """What separates a real vehicle from its control law. Each is off by default."""

    sampling_period: Annotated[Time, NotNegative] = 0.0
    """The time for which a command is held; 0 is continuous control."""
    delay: Annotated[Time, NotNegative] = 0.0
    """The time from a measurement until the command based on it takes effect."""
    position_noise: Annotated[Length, NotNegative] = 0.0
    """The standard deviation of measured distances. It needs a sampling period."""
    speed_noise: Annotated[SpeedChange, NotNegative] = 0.0
    """The standard deviation of measured speeds. It needs a sampling period."""
    lag: Annotated[Time, NotNegative] = 0.0
    """The time constant with which acceleration follows the command."""
    max_acceleration: Annotated[Acceleration, Positive] | None = None
    """The greatest acceleration."""
    max_deceleration: Annotated[Acceleration, Positive] | None = None
    """The hardest braking, as a positive number."""
    applies_to: tuple[SingleFileKind, ...] | None = None
    """In single file, the controllers whose vehicles are imperfect. Default: all."""

    @model_validator(mode="after")
    def _noise_is_sampled(self) -> Self:
        if (self.position_noise or self.speed_noise) and not self.sampling_period:
            raise ValueError('noise is drawn once a sample: add, say, sampling_period = "0.01 s"')
        return self

    @property
    def is_off(self) -> bool:
        """Whether the vehicles are perfect."""
        return self.applies_to == () or not any(value for key, value in self if key != "applies_to")

    def acts_on(self, controller: str) -> bool:
        """Whether the vehicles of this controller are imperfect."""
        return not self.is_off and (self.applies_to is None or controller in self.applies_to)
