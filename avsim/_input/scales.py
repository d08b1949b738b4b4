"""The paper's dimensionless variables: ξ = r x + v* τ, τ = r t / v*, w = v/v* - 1, ρ = ρ̃/ρ̄."""

from dataclasses import dataclass
from typing import Any

from avsim._input import units


@dataclass(frozen=True)
class Scales:
    """The length r, speed v* and density ρ̄ that carry dimensionless values to SI and back."""

    length: float
    speed: float
    density: float

    @property
    def time(self) -> float:
        """The seconds in one unit of t."""
        return self.length / self.speed

    @property
    def energy(self) -> float:
        """The SI value of one unit of E_n or W_n."""
        return self.density * self.length * self.speed**2

    def to_si(self, value: Any, dimension: units.Dimension) -> Any:
        """A dimensionless number or array in SI. A speed is read as w."""
        factors = {
            units.LENGTH: self.length,
            units.TIME: self.time,
            units.SPEED: self.speed,
            units.SPEED_CHANGE: self.speed,
            units.ACCELERATION: self.speed / self.time,
            units.DENSITY: self.density,
            units.FLOW: self.density * self.speed,
            units.RATE: 1 / self.time,
            units.RATE_SQUARED: 1 / self.time**2,
            units.VISCOSITY: self.length * self.speed,
            units.ENERGY: self.speed**2,
            units.ANGLE: 1.0,
        }
        return (value + 1 if dimension == units.SPEED else value) * factors[dimension]
