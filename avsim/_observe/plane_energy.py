"""The energy H of lane-free traffic."""

import numpy as np

from avsim._frame import Frame
from avsim._laws.bodies import Ellipses, edges, road_at
from avsim._laws.plane import edge_potential, motion_energy
from avsim._laws.viscosity import interactions, potential_law
from avsim._scenario.gains import GainsInForce
from avsim._scenario.road import Road


def plane_energy(frame: Frame, laws: GainsInForce, road: Road) -> float:
    """H, in m²/s². It never rises if all vehicles are perfect and share one set speed."""
    ellipses = Ellipses(laws.controller, road.ring, laws.mass, frame.length, frame.width)
    # Copies, as a recording's arrays are read-only and would need a kernel of their own.
    gains, x, set_speed = ellipses.gains, np.array(frame.x), np.array(frame.set_speed)
    if road.zones:
        set_speed = road_at(road.zone_rows(), x, set_speed, road.ring)[0]
    (left, right), half = edges(road, x), 0.5 * frame.width
    own = motion_energy(gains, frame.speed, frame.heading, set_speed)
    own += edge_potential(gains, left - half - frame.y) + edge_potential(
        gains, frame.y - half - right
    )
    potential = potential_law(laws.pressure)
    pairs = ellipses.pairs(frame.x, frame.y, ellipses.free_gap)
    shared = sum(interactions(potential, apart)[0].sum() for _, _, apart in pairs)
    return float(own.sum() + gains.friction * shared)
