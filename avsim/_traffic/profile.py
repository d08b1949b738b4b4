"""Density and speed along the road, and the particles that carry them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._input import units
from avsim._input.table.reader import Column, read_table
from avsim._laws.equilibrium import equilibrium_speed
from avsim._scenario.schema import Scenario

_COLUMNS = (
    Column("x", units.LENGTH, headings=("x", "position")),
    Column("density", units.DENSITY),
    Column("speed", units.SPEED),
)
_SHAPE_POINTS = 2**16  # Straight lines between these many follow a smooth shape to about 1e-9.
_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "flat": np.ones_like,
    "sine": lambda u: np.sin(np.pi * u) ** 2,
    "quartic": lambda u: 16 * (u * (1 - u)) ** 2,
}


@dataclass(frozen=True)
class Profile:
    """Linear between rows, and an empty road outside them. x rises; two equal x make a jump."""

    x: Floats
    density: Floats
    speed: Floats

    @property
    def mass(self) -> float:
        """The number of vehicles."""
        return float(self._masses()[-1])

    def mass_below(self, x: Floats) -> Floats:
        """The number of vehicles behind each x."""
        if self.x.size < 2:
            return np.zeros_like(x, dtype=float)
        x = np.clip(x, self.x[0], self.x[-1])
        row = np.minimum(np.searchsorted(self.x, x, side="right") - 1, self.x.size - 2)
        offset = x - self.x[row]
        return self._masses()[row] + offset * (self.density[row] + self._slopes()[row] * offset / 2)

    def positions(self, count: int) -> Floats:
        """The places of `count` particles: i at the mass fraction (i - ½)/n from the front."""
        masses = self._masses()
        wanted = masses[-1] * (np.arange(count)[::-1] + 0.5) / count
        row = np.searchsorted(masses, wanted) - 1
        rest, density = wanted - masses[row], self.density[row]
        root = np.sqrt(np.maximum(density**2 + 2 * self._slopes()[row] * rest, 0.0))
        return self.x[row] + 2 * rest / (density + root)

    def _masses(self) -> Floats:
        pieces = np.diff(self.x) * (self.density[1:] + self.density[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(pieces)])

    def _slopes(self) -> Floats:
        widths = np.diff(self.x)
        return np.diff(self.density) / np.where(widths > 0, widths, np.inf)


def profile_of(scenario: Scenario) -> Profile | None:
    """The profile from which a scenario starts, or None if it starts from single vehicles."""
    name = scenario.vehicles.profile
    if name:
        profile, places = _from_table(scenario, name)
    elif scenario.vehicles.shapes:
        profile, places, name = _from_shapes(scenario), None, "vehicles.shapes"
    else:
        return None
    for wrong, remedy in _faults(scenario, profile):
        if wrong.any():
            row = int(wrong.argmax())
            place = f"at x = {profile.x[row]:g} m" if places is None else f"line {places[row]}"
            state = f"{profile.density[row] * 1e3:g} veh/km at {profile.speed[row] * 3.6:g} km/h"
            raise InputError(f"{name}, {place}: the traffic is {state}. {remedy}")
    if not profile.mass > 0:
        raise InputError(f"{name} holds no vehicles. Give a stretch with a density above 0.")
    if profile.mass < 0.5 and scenario.vehicles.count is None:
        raise InputError(
            f"{name} holds {profile.mass:.2g} of a vehicle on {np.ptp(profile.x):.4g} m. Check "
            "its units: a bare x is in m. For finer particles than vehicles, give vehicles.count."
        )
    if 0 < scenario.road.ring * (1 + 1e-12) < profile.x[-1] - profile.x[0]:
        raise InputError(f"{name} is longer than the ring. Shorten it, or raise road.length.")
    return profile


def _faults(scenario: Scenario, profile: Profile) -> list[tuple[np.ndarray, str]]:
    control, density, speed = scenario.controller, profile.density, profile.speed
    hint = "A column without a unit is SI; name another as in 'density [veh/km]'."
    faults = [
        (density < 0, "Make the density 0 or more."),
        (speed < 0, "Make the speed 0 or more."),
    ]
    if scenario.has_speed_limit:
        standing = "Automated vehicles never stand still: give a speed above 0, such as 1 km/h."
        faults.append(((density > 0) & (speed == 0), standing))
        outside = (density > 0) & (speed >= control.max_speed)
        limit = f"controller.max_speed ({control.max_speed * 3.6:g} km/h)"
        faults.append((outside, f"Keep the speed below {limit}. {hint}"))
    if any(spec.is_fluid for spec in scenario.specs):
        limit = f"controller.max_density ({control.max_density * 1e3:g} veh/km)"
        faults.append((density >= control.max_density, f"Keep the density below {limit}. {hint}"))
    return faults


def _from_table(scenario: Scenario, name: str) -> tuple[Profile, np.ndarray]:
    table = read_table(scenario.file(name), name, _COLUMNS, scenario.scales)
    x = table.columns["x"]
    if x.size < 2:
        raise InputError(f"{name} needs at least two rows, one for each end of the traffic.")
    rows = np.arange(x.size)[:: -1 if x[0] > x[-1] else 1]  # So that a jump keeps its sides.
    rows = rows[np.argsort(x[rows], kind="stable")]
    columns = (table.columns[column.name][rows] for column in _COLUMNS)
    return Profile(*columns), np.asarray(table.lines)[rows]


def _from_shapes(scenario: Scenario) -> Profile:
    shapes, base = scenario.vehicles.shapes, scenario.vehicles.speed
    edges = sorted({edge for shape in shapes for edge in (shape.start, shape.end)})
    pieces: list[Floats] = []
    for start, end in pairwise(edges):
        present = [shape for shape in shapes if shape.start <= start and end <= shape.end]
        is_curved = any(shape.shape != "flat" for shape in present)
        x = np.linspace(start, end, max(257, _SHAPE_POINTS // len(edges)) if is_curved else 2)
        piece = np.stack([x, 0 * x, 0 * x])
        for shape in present:
            weight = _SHAPES[shape.shape]((x - shape.start) / (shape.end - shape.start))
            piece[1:] += np.outer([shape.density, shape.speed], weight)
        is_joined = pieces and np.allclose(pieces[-1][:, -1], piece[:, 0], rtol=1e-12, atol=1e-15)
        pieces.append(piece[:, 1:] if is_joined else piece)
    x, density, speed = np.concatenate(pieces, axis=1)
    if base == "equilibrium":
        return Profile(x, density, speed + human_speed(scenario, np.maximum(density, 0)))
    return Profile(x, density, speed + (scenario.controller.set_speed if base is None else base))


def human_speed(scenario: Scenario, density: Floats | float) -> Floats:
    """V(ρ) of the scenario's `[arz]` table."""
    arz = scenario.arz
    return equilibrium_speed(density, arz.free_speed, arz.critical_density, arz.exponent)
