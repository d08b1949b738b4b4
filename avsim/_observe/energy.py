"""Energies and accelerations of traffic in single file, and of macroscopic solutions on cells."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._controllers.follow_the_leader import Arz
from avsim._frame import Frame
from avsim._laws.bidirectional import acceleration, gap_force, phi
from avsim._laws.equilibrium import equilibrium_speed
from avsim._laws.speed import kinetic_energy
from avsim._laws.viscosity import Law, interactions, potential_law
from avsim._scenario.gains import GainsInForce

_ZERO = np.zeros(1)


class Balance(NamedTuple):
    """E of (2.22), W of (2.23), and the acceleration that (2.2) gives at each edge."""

    energy: float
    functional: float
    acceleration: Floats


def automated_balance(
    edges: Floats,
    density: Floats,
    speed: Floats,
    laws: GainsInForce,
    ring: float,
    end_mass: float = 0.0,
    set_speed: Floats | None = None,
) -> Balance:
    """The automated model's balance, for densities in cells and speeds at their edges.

    Each edge carries half of its two cells' mass, and `end_mass` more at the ends of an open road.
    Where the edges are particles, these are E_n, W_n and the accelerations of (2.34)-(2.36).
    """
    control, widths = laws.controller, np.diff(edges)
    limits = control.set_speed if set_speed is None else set_speed, control.max_speed
    if density.max(initial=0) >= control.max_density or not edges.size:
        return Balance(math.nan, math.nan, np.full(edges.size, np.nan))

    def beside(values: Floats) -> Floats:
        """The cells' values, with one more beyond each end."""
        return np.concatenate((values[-1:], values, values[:1]) if ring else (_ZERO, values, _ZERO))

    gaps = laws.mass / np.maximum(density, 1e-30)
    cell_mass = density * widths
    either_side = beside(cell_mass)
    mass = (either_side[1:] + either_side[:-1]) / 2
    np.add.at(mass, [0, -1], 0.0 if ring else end_mass)
    particles = np.where(mass > 0, mass, np.inf) / laws.mass

    pressure = laws.pressure
    push, damping = interactions(pressure, gaps)[0], interactions(laws.viscous, gaps)[1]
    force = gap_force(push, damping, np.diff(speed) * gaps / widths, control.friction)
    excess = phi(np.diff(beside(push)) / particles, speed, *limits)
    rates = acceleration(np.diff(beside(force)) / particles, speed, *limits, control.friction)

    once, inner = slice(1 if ring else 0, None), slice(1, None if ring else -1)
    energy = mass[once] @ kinetic_energy(speed, *limits)[once]
    potential = _potential(_Table(pressure.pieces), *pressure[1:])
    energy += control.friction * cell_mass @ interactions(potential, gaps)[0]
    return Balance(energy, mass[inner] @ excess[inner] ** 2 / 2, rates)


def energies(frame: Frame, laws: GainsInForce, ring: float) -> tuple[float, float]:
    """E_n (2.43) and W_n (2.44) of vehicles in single file, front first, in veh m²/s².

    As in the paper, W_n leaves out the first and last vehicle of an open road. Both are NaN where
    a speed or gap is outside the controller's limits, as those of other controllers may be.
    """
    if not len(frame):
        return 0.0, 0.0
    laps, rows = np.divmod(np.arange(len(frame) + bool(ring)), len(frame))
    x, speed, wanted = (each[::-1][rows] for each in (frame.x, frame.speed, frame.set_speed))
    x, limit = x + laps * ring, laws.controller.max_speed
    if not (np.all((speed > 0) & (speed < limit) & (wanted < limit)) and np.all(np.diff(x) > 0)):
        return math.nan, math.nan
    found = automated_balance(x, laws.mass / np.diff(x), speed, laws, ring, laws.mass / 2, wanted)
    return found.energy, found.functional


@dataclass(frozen=True, eq=False)
class _Table:
    """A law's pieces as a key. They never change, and hashing them takes as long as a balance."""

    pieces: Floats

    def __hash__(self) -> int:
        return id(self.pieces)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Table) and other.pieces is self.pieces


@functools.lru_cache(maxsize=4)
def _potential(table: _Table, free_gap: float, min_gap: float, scale: float) -> Law:
    """Tabulating takes far longer than a frame's energy, so it is done once for each law."""
    return potential_law(Law(table.pieces, free_gap, min_gap, scale))


def human_acceleration(
    edges: Floats, density: Floats, speed: Floats, arz: Arz, ring: float, *, relaxes: bool
) -> Floats:
    """v_t + v v_x = (V - v)/δ - ρ V'(ρ) v_x at the edges between cells. LWR has no first term.

    The second term is written with the lesser density, so that it vanishes beside an empty road.
    """
    widths = np.diff(edges)
    if ring:
        widths, density, speed = (np.append(each, each[0]) for each in (widths, density, speed))
    target = equilibrium_speed(density, arz.free_speed, arz.critical_density, arz.exponent)
    relaxation = (target - speed) / arz.relaxation * relaxes
    sensitivity = target * (density / arz.critical_density) ** arz.exponent
    is_rear = density[:-1] < density[1:]
    slope = 2 * np.diff(speed) / (widths[1:] + widths[:-1])
    pull = (density * relaxation)[1:] + (density * relaxation)[:-1]
    pull /= np.maximum(density[1:] + density[:-1], 1e-30)
    return pull + np.where(is_rear, sensitivity[:-1], sensitivity[1:]) * slope
