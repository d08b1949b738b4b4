"""The lane-free controller's forces from what vehicles measure, which may be noisy."""

import math
from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import kernel
from avsim._laws import plane
from avsim._laws.bodies import distance, pair_weights, road_at
from avsim._laws.viscosity import interactions
from avsim._micro.plane.system import Setup
from avsim._micro.plane.transfer import Columns
from avsim._numerics.close_pairs import close_pairs
from avsim._numerics.noise import normal

_NOISE_REACH = 8  # Standard deviations. No noise brings a vehicle from further away into range.
_SPEED, _ALONG, _ACROSS, _CHANNELS = range(4)


class Noise(NamedTuple):
    """The errors of one sample. They depend on the vehicles' serials, and not on their order."""

    position: float
    speed: float
    seed: int
    sample: int
    serial: Ints

    def of(self, observers: Ints, subjects: Ints, channel: int) -> Floats | float:
        """What each observer adds to one measurement of its subject."""
        size = self.speed if channel == _SPEED else self.position
        if not size:
            return 0.0
        channels = _CHANNELS * self.serial[subjects] + channel
        return size * _normals(self.seed, self.serial[observers], self.sample, channels)


@kernel
def _normals(seed: int, vehicles: Ints, sample: int, channels: Ints) -> Floats:
    result = np.empty(vehicles.size)
    for i in range(vehicles.size):
        result[i] = normal(seed, vehicles[i], sample, channels[i])
    return result


def commands(setup: Setup, fleet: Columns, noise: Noise) -> Floats:
    """Rows of dv/dt and dθ/dt. They are not finite where a measurement is outside the limits."""
    gains, everybody = setup.gains, np.arange(fleet.x.size)
    v = fleet.speed + noise.of(everybody, everybody, _SPEED)
    y = fleet.y + noise.of(everybody, everybody, _ACROSS)
    sin, cos = plane.sin_cos(fleet.heading)
    direction = np.array([cos, sin])
    target = road_at(setup.zones, fleet.x, fleet.set_speed, setup.ring)[0]
    width, widening = road_at(setup.narrowings, fleet.x, np.full(v.size, setup.width), setup.ring)
    room = 0.5 * (width - fleet.width)

    force = np.array(plane.friction_forces(gains, v * cos, v * sin, target))
    force += plane.edge_forces(gains, y, room, widening)
    own, other, dx = _neighbours(setup, fleet, noise)
    dy = fleet.y[other] - fleet.y[own] + noise.of(own, other, _ACROSS)
    offsets = np.array([dx + noise.of(own, other, _ALONG), dy])
    opening = (fleet.speed[other] + noise.of(own, other, _SPEED)) * direction[:, other]
    opening -= (v * direction)[:, own]
    weights = pair_weights(gains, fleet.swellings[:, own], fleet.swellings[:, other])
    apart = distance(offsets[0], offsets[1], *weights)
    push, damping = interactions(setup.pressure, apart)[0], interactions(setup.viscous, apart)[1]
    parts = plane.pair_forces(
        gains, setup.viscous.min_gap, offsets, opening, weights, push, damping
    )
    force += [np.bincount(own, part, v.size) for part in np.add(*parts)]

    is_inside = (v > 0) & (v < gains.max_speed) & (np.abs(y) < room)
    command = np.where(is_inside, plane.speed_rate(gains, v, sin, cos, target, force[0]), math.nan)
    obeys = np.isnan(fleet.script[0]) & (setup.lag == 0)
    limited = np.clip(command, -setup.max_deceleration, setup.max_acceleration)
    applied = np.where(obeys, limited, fleet.acceleration)
    return np.array([command, plane.heading_rate(gains, v, sin, cos, target, force[1], applied)])


def _neighbours(setup: Setup, fleet: Columns, noise: Noise) -> tuple[Ints, Ints, Floats]:
    """Observers, subjects and Δx for both directions of every pair that may seem to be in range."""
    reach = setup.viscous.free_gap * math.sqrt(fleet.swellings[0].max())
    batches = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    batches += close_pairs(fleet.x, reach + _NOISE_REACH * noise.position, setup.ring)
    rear, front, dx = map(np.concatenate, zip(*batches, strict=True))
    return np.append(rear, front), np.append(front, rear), np.append(dx, -dx)
