"""Energies and accelerations of a macroscopic solution that is given on cells."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats
from avsim._laws.bidirectional import acceleration, gap_force, phi
from avsim._laws.equilibrium import equilibrium_speed
from avsim._laws.speed import kinetic_energy
from avsim._laws.viscosity import interactions
from avsim._observe.energy import potential_energy
from avsim._scenario.controllers import Arz
from avsim._scenario.gains import GainsInForce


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
) -> Balance:
    """The automated model's balance, for densities in cells and speeds at their edges.

    Each edge carries half of its two cells' mass, and `end_mass` more at the ends of an open road.
    Where the edges are particles, these are E_n, W_n and the accelerations of (2.34)-(2.36).
    """
    control, widths = laws.controller, np.diff(edges)
    limits = control.set_speed, control.max_speed
    if density.max(initial=0) >= control.max_density or not density.size:
        return Balance(math.nan, math.nan, np.full(edges.size, np.nan))

    def beside(values: Floats) -> Floats:
        """The cells' values, with one more beyond each end."""
        return np.pad(values, 1, mode="wrap" if ring else "constant")

    gaps = laws.mass / np.maximum(density, 1e-30)
    cell_mass = density * widths
    mass = (beside(cell_mass)[1:] + beside(cell_mass)[:-1]) / 2
    mass[[0, -1]] += 0.0 if ring else end_mass
    particles = np.where(mass > 0, mass, np.inf) / laws.mass

    push, damping = interactions(laws.pressure, gaps)[0], interactions(laws.viscous, gaps)[1]
    force = gap_force(push, damping, np.diff(speed) * gaps / widths, control.friction)
    excess = phi(np.diff(beside(push)) / particles, speed, *limits)
    rates = acceleration(np.diff(beside(force)) / particles, speed, *limits, control.friction)

    once, inner = slice(1 if ring else 0, None), slice(1, None if ring else -1)
    energy = mass[once] @ kinetic_energy(speed[once], *limits)
    energy += cell_mass @ potential_energy(laws, gaps)
    return Balance(energy, mass[inner] @ excess[inner] ** 2 / 2, rates)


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
