"""The energies E_n (2.43) and W_n (2.44), in veh m²/s². The paper's unit is `Scales.energy`."""

import functools
import math

import numpy as np

from avsim._arrays import Floats
from avsim._frame import Frame
from avsim._laws.bidirectional import phi
from avsim._laws.speed import kinetic_energy
from avsim._laws.viscosity import Law, interactions, potential_law
from avsim._scenario.gains import GainsInForce
from avsim._traffic.admissible import gaps_ahead


def energies(frame: Frame, laws: GainsInForce, ring: float) -> tuple[float, float]:
    """E_n and W_n of vehicles in single file, front first, from their positions and speeds.

    As in the paper, W_n leaves out the first and last vehicle of an open road. Both are NaN where
    a speed or gap is outside the controller's limits, as those of other controllers may be.
    """
    if not len(frame):
        return 0.0, 0.0
    control, speed = laws.controller, frame.speed
    gaps = gaps_ahead(frame.x, ring)
    within = (speed > 0) & (speed < control.max_speed) & (frame.set_speed < control.max_speed)
    if not np.all(within & (gaps > laws.pressure.min_gap)):
        return math.nan, math.nan
    kinetic = kinetic_energy(speed, frame.set_speed, control.max_speed)
    push, _ = interactions(laws.pressure, gaps)
    excess = phi(push - np.roll(push, -1), speed, frame.set_speed, control.max_speed)
    excess = excess if ring else excess[1:-1]
    mechanical = kinetic.sum() + potential_energy(laws, gaps).sum()
    return float(laws.mass * mechanical), float(laws.mass * (excess @ excess) / 2)


def potential_energy(laws: GainsInForce, gaps: Floats) -> Floats:
    """Φ of each gap, in m²/s² for each vehicle in it."""
    law = laws.pressure
    potential = _potential(law.pieces.tobytes(), *law[1:])
    return laws.controller.friction * interactions(potential, gaps)[0]


@functools.lru_cache(maxsize=4)
def _potential(pieces: bytes, free_gap: float, min_gap: float, scale: float) -> Law:
    """Tabulating takes far longer than a frame's energy, so it is done once for each law."""
    return potential_law(Law(np.frombuffer(pieces).reshape(-1, 6), free_gap, min_gap, scale))
