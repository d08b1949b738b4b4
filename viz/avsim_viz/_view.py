"""The units and the frame of reference in which a report shows SI values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from avsim._results import Scales

_SIZES = {"km/h": 1 / 3.6, "veh/km": 1e-3, "veh/h": 1 / 3600, "%": 0.01}  # In SI.


def number(value: float, digits: int = 3) -> str:
    """A value for a reader: `digits` significant ones, or all those before the point."""
    if math.isnan(value):
        return "–"
    if math.isinf(value) or value == 0:
        return f"{value + 0.0:g}".replace("inf", "∞").replace("-", "−")
    exponent = int(f"{value:.{digits - 1}e}".split("e")[1])
    if -4 < exponent < 7:
        return f"{value:.{max(0, digits - 1 - exponent)}f}".replace("-", "−")
    return f"{value:.{digits - 1}e}".split("e")[0].replace("-", "−") + f"×{power_of_ten(exponent)}"


def short(value: float, digits: int = 3) -> str:
    """`number` without trailing zeros."""
    text, times, power = number(round(value, 12), digits).partition("×")
    return ((text.rstrip("0").rstrip(".") if "." in text else text) + times + power).removeprefix(
        "1×"
    )


def apart(low: float, high: float, least: float) -> tuple[float, float]:
    """Two ends, moved apart to `least` if they are closer, so that rounding is not magnified."""
    lacking = max(0.0, least - (high - low)) / 2
    return low - lacking, high + lacking


def power_of_ten(exponent: int) -> str:
    """Such as 10⁻³."""
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


@dataclass(frozen=True)
class Quantity:
    """Something plotted. Calling it converts from SI: (value - `origin`) / `size`."""

    name: str
    unit: str  # Empty if dimensionless.
    size: float = 1.0
    origin: float = 0.0

    def __call__(self, value: Any) -> Any:
        return (value - self.origin) / self.size

    @property
    def label(self) -> str:
        """The label of its axis."""
        return f"{self.name} ({self.unit or '–'})"

    @property
    def heading(self) -> str:
        """The heading of its column."""
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    def change(self, name: str) -> "Quantity":
        """The quantity in which differences of this one are shown."""
        return replace(self, name=name, origin=0.0)

    def text(self, value: float, digits: int = 3) -> str:
        """An SI value in this unit, for a sentence."""
        unit = "" if math.isnan(value) else self.unit
        return f"{number(self(value), digits)}\u00a0{unit}".strip()


@dataclass(frozen=True)
class View:
    """A report's quantities. Positions are measured in a frame that moves at `drift` m/s."""

    time: Quantity
    position: Quantity
    density: Quantity = Quantity("Density", "veh/km", 1e-3)
    speed: Quantity = Quantity("Speed", "km/h", 1 / 3.6)
    flow: Quantity = Quantity("Flow", "veh/h", 1 / 3600)
    acceleration: Quantity = Quantity("Acceleration", "m/s²")
    mass: Quantity = Quantity("Vehicles", "veh")
    energy: Quantity = Quantity("Energy", "veh m²/s²")
    drift: float = 0.0


PERCENT = Quantity("", "%", 0.01)


def headed(table: Any, headings: Mapping[str, str]) -> Any:
    """The columns of an SI table under headings such as "Flow [veh/h]", and in their units."""
    shown = table[[key for key in headings if key in table]].rename(columns=headings)
    for heading in shown:
        if size := _SIZES.get(heading.partition("[")[2][:-1]):
            shown[heading] /= size
    return shown


def road_view(duration: float, extent: float, drift: float = 0.0) -> View:
    """Traffic engineers' units, to suit `duration` seconds and `extent` metres."""
    unit, size = ("s", 1) if duration <= 600 else ("min", 60) if duration <= 14400 else ("h", 3600)
    name = f"Position − {3.6 * drift:.4g} km/h × time" if drift else "Position"
    position = Quantity(name, "km", 1e3) if extent >= 2000 else Quantity(name, "m")
    return View(Quantity("Time", unit, size), position, drift=drift)


def paper_view(scales: Scales) -> View:
    """The paper's dimensionless variables, whose frame moves at the set speed."""
    return View(
        time=Quantity("Time t", "", scales.time),
        position=Quantity("Position x", "", scales.length),
        density=Quantity("Density ρ", "", scales.density),
        speed=Quantity("Speed w", "", scales.speed, scales.speed),
        flow=Quantity("Flow ρ(1 + w)", "", scales.density * scales.speed),
        acceleration=Quantity("Acceleration", "", scales.speed / scales.time),
        mass=Quantity("Mass", "", scales.density * scales.length),
        energy=Quantity("Energy", "", scales.energy),
        drift=scales.speed,
    )
