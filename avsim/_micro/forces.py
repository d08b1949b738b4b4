"""The forces on one vehicle, taken apart by cause."""

import math
from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._controllers import spec_of
from avsim._frame import Frame
from avsim._laws import plane
from avsim._laws.bidirectional import acceleration, gap_force
from avsim._laws.bodies import distance, pair_weights, swellings
from avsim._laws.road import lowered
from avsim._laws.viscosity import interactions
from avsim._numerics.close_pairs import offsets_from
from avsim._scenario.gains import GainsInForce
from avsim._scenario.road import Road

Vector = tuple[float, float]  # Along and across the road.
_NONE = (0.0, 0.0)


@dataclass(frozen=True)
class Forces:
    """Each force as the acceleration that it causes, in m/s², by perfect measurement.

    The parts along the road add up to the controller's dv/dt. All are 0 for a vehicle that a
    baseline or a user's controller drives.
    """

    friction: Vector
    pressure: Vector
    viscosity: Vector
    edge: Vector
    neighbours: Ints  # The rows of the vehicles that it reacts to.
    safety_ellipse: Vector  # Semi-axes of the region that no ordinary vehicle's centre enters.
    range_ellipse: Vector  # Those of the region in which it reacts. In single file, across is 0.


def forces_on(frame: Frame, row: int, laws: GainsInForce, road: Road) -> Forces:
    """The forces on the vehicle at an index of the frame."""
    set_speed = lowered(road.zone_rows(), frame.x[row], frame.set_speed[row], road.ring)[0]
    if not spec_of(frame.controller[row]).has_forces:
        rows, gaps = _beside(frame, row, road.ring)
        ahead = rows[:1][(gaps[:1] < math.inf) & road.layout.keeps_order]
        return Forces(_NONE, _NONE, _NONE, _NONE, ahead, _NONE, _NONE)
    with np.errstate(all="ignore"):  # An imperfect vehicle may be where a force is infinite.
        return (_on_plane if road.layout.has_width else _in_file)(frame, row, laws, road, set_speed)


def _beside(frame: Frame, row: int, ring: float) -> tuple[Ints, Floats]:
    """The rows ahead and behind in single file, and the distances to them."""
    laps, rows = np.divmod([row - 1, row + 1], len(frame))
    gaps = np.array([1, -1]) * (frame.x[rows] - ring * laps - frame.x[row])
    return rows, np.where((laps == 0) | (ring > 0), gaps, math.inf)


def _in_file(frame: Frame, row: int, laws: GainsInForce, road: Road, set_speed: float) -> Forces:
    control, law, (rows, gaps) = laws.controller, laws.viscous, _beside(frame, row, road.ring)
    v, weights = frame.speed[row], np.array([1.0, -control.rear_weight])
    push, damping = interactions(laws.pressure, gaps)[0], interactions(law, gaps)[1]
    opening, sigma = (frame.speed[rows] - v) * [1, -1], control.friction
    causes = (  # Each alone: the force of the two gaps, and the gain of the friction.
        (0.0, sigma),
        (weights @ gap_force(push, 0.0, 0.0, sigma), 0.0),
        (weights @ gap_force(0.0, damping, opening, sigma), 0.0),
    )
    friction, pressure, viscosity = (
        (float(acceleration(force, v, set_speed, control.max_speed, gain)), 0.0)
        for force, gain in causes
    )
    near = rows[(gaps < law.free_gap) & (weights != 0)]
    return Forces(friction, pressure, viscosity, _NONE, near, (law.min_gap, 0), (law.free_gap, 0))


def _on_plane(frame: Frame, row: int, laws: GainsInForce, road: Road, set_speed: float) -> Forces:
    gains, law = plane.plane_gains(laws.controller), laws.viscous
    sizes = swellings(gains, law.min_gap, frame.length, frame.width)
    offsets = np.array([offsets_from(frame.x, frame.x[row], road.ring), frame.y - frame.y[row]])
    weights = np.array(pair_weights(gains, sizes[:, row], sizes))
    apart = distance(*offsets, *weights)
    near = np.setdiff1d(np.flatnonzero(apart < law.free_gap), [row])
    offsets, weights, apart = offsets[:, near], weights[:, near], apart[near]

    velocity = frame.speed * np.array([np.cos(frame.heading), np.sin(frame.heading)])
    opening = velocity[:, near] - velocity[:, [row]]
    push, damping = interactions(laws.pressure, apart)[0], interactions(law, apart)[1]
    pairs = plane.pair_forces(gains, law.min_gap, offsets, opening, weights, push, damping)
    width, widening = lowered(road.narrowing_rows(), frame.x[row], road.width, road.ring)
    forces = (
        plane.friction_forces(gains, velocity[0, row], velocity[1, row], set_speed),
        *np.sum(pairs, axis=2),
        plane.edge_forces(gains, frame.y[row], 0.5 * (width - frame.width[row]), widening),
    )
    v, (sin, cos) = frame.speed[row], plane.sin_cos(frame.heading[row])
    along, turning, _ = plane.mobilities(gains, v, sin, cos, set_speed)
    friction, pressure, viscosity, edge = (
        (float(along * x), float(v * cos * turning * y)) for x, y in forces
    )
    axes = 1 / np.sqrt(pair_weights(gains, sizes[:, row], np.ones(2)))
    ellipses = _vector(axes * law.min_gap), _vector(axes * law.free_gap)
    return Forces(friction, pressure, viscosity, edge, near, *ellipses)


def _vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1])
