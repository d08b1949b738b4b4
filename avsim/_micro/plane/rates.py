"""The right-hand side of the lane-free equations, as short loops that vectorise."""

import math

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws import plane
from avsim._laws.actuator import lagged, limited, scripted
from avsim._laws.road import lowered
from avsim._laws.viscosity import interaction, scaled_entry, table_coordinate, table_entry
from avsim._micro.plane import system as at
from avsim._micro.plane.system import HEADING, LAGGED, SPEED, Group, Pairs, Setup, X, Y

_AT_REST = 1e-9  # m/s. Rounding must not decide whether a vehicle that is told to stop has done so.


@routine
def evaluate(setup: Setup, group: Group, pairs: Pairs, t: float, state: Floats, out: Floats) -> int:
    """Write the state's rates to `out`. Return a vehicle that is outside its limits, or -1."""
    work, n = group.work, state.shape[1]
    for i in range(n):
        work[at.SIN, i], work[at.COS, i] = plane.sin_cos(state[HEADING, i])
    for i in range(n):
        out[X, i], out[Y, i] = state[SPEED, i] * work[at.COS, i], state[SPEED, i] * work[at.SIN, i]
    if setup.zones.size or setup.narrowings.size:
        read_road(setup, group, state)
    _own_forces(setup, work, state, out)
    _measure_pairs(setup, pairs, state)
    _add_pair_forces(setup, pairs, work, out)
    _respond(setup, work, state, out)
    culprit = _first_outside(setup, work, state, out)
    if not setup.is_ideal:
        _actuate(setup, group, t, state, out)
    return culprit


@routine
def read_road(setup: Setup, group: Group, state: Floats) -> None:
    """Note each vehicle's set speed and room. They hold throughout on a plain road."""
    traits, work = group.traits, group.work
    for i in range(state.shape[1]):
        work[at.TARGET, i] = lowered(setup.zones, state[X, i], traits[at.SET_SPEED, i], setup.ring)[
            0
        ]
        width, work[at.WIDENING, i] = lowered(
            setup.narrowings, state[X, i], setup.width, setup.ring
        )
        work[at.ROOM, i] = 0.5 * (width - traits[at.WIDTH, i])


@routine
def _own_forces(setup: Setup, work: Floats, state: Floats, out: Floats) -> None:
    gains, n = setup.gains, state.shape[1]
    for i in range(n):
        along, across = plane.friction_forces(gains, out[X, i], out[Y, i], work[at.TARGET, i])
        work[at.FORCE_X, i], work[at.FORCE_Y, i] = along, across
    for i in range(n):
        along, across = plane.edge_forces(
            gains, state[Y, i], work[at.ROOM, i], work[at.WIDENING, i]
        )
        work[at.FORCE_X, i] += along
        work[at.FORCE_Y, i] += across


@routine
def _measure_pairs(setup: Setup, pairs: Pairs, state: Floats) -> None:
    law, values = setup.viscous, pairs.values
    for p in range(pairs.size):
        i, j = pairs.rear[p], pairs.front[p]
        values[at.DX, p] = state[X, j] - state[X, i] + values[at.SHIFT, p]
        values[at.DY, p] = state[Y, j] - state[Y, i]
    for p in range(pairs.size):
        along, across = values[at.WEIGHT_X, p], values[at.WEIGHT_Y, p]
        values[at.DISTANCE, p] = plane.distance(values[at.DX, p], values[at.DY, p], along, across)
    for p in range(pairs.size):
        values[at.PUSH, p] = table_coordinate(law, values[at.DISTANCE, p])
    for p in range(pairs.size):
        values[at.PUSH, p], values[at.DAMPING, p] = table_entry(law, values[at.PUSH, p])
    for p in range(pairs.size):
        value, slope = values[at.PUSH, p], values[at.DAMPING, p]
        values[at.PUSH, p], values[at.DAMPING, p] = scaled_entry(
            law, values[at.DISTANCE, p], value, slope
        )
    if setup.has_own_pressure:
        for p in range(pairs.size):
            values[at.PUSH, p] = interaction(setup.pressure, values[at.DISTANCE, p])[0]


@routine
def _add_pair_forces(setup: Setup, pairs: Pairs, work: Floats, out: Floats) -> None:
    gains, values, min_gap = setup.gains, pairs.values, setup.viscous.min_gap
    for p in range(pairs.size):
        offset, apart = (values[at.DX, p], values[at.DY, p]), values[at.DISTANCE, p]
        weights = values[at.WEIGHT_X, p], values[at.WEIGHT_Y, p]
        pressure = plane.pressure_forces(gains, offset, weights, apart, values[at.PUSH, p])
        values[at.ALONG, p], values[at.ACROSS, p] = pressure
    for p in range(pairs.size):
        i, j = pairs.rear[p], pairs.front[p]
        opening = out[X, j] - out[X, i], out[Y, j] - out[Y, i]
        along, across = plane.viscous_forces(opening, values[at.DAMPING, p])
        along, across = along + values[at.ALONG, p], across + values[at.ACROSS, p]
        rear = front = 1.0
        if gains.rear_weight != 1.0:
            rear = plane.attention(gains, min_gap, values[at.DX, p], values[at.WEIGHT_X, p])
            front = plane.attention(gains, min_gap, -values[at.DX, p], values[at.WEIGHT_X, p])
        work[at.FORCE_X, i] += rear * along
        work[at.FORCE_Y, i] += rear * across
        work[at.FORCE_X, j] -= front * along
        work[at.FORCE_Y, j] -= front * across


@inline
def _motion(state: Floats, work: Floats, i: int) -> tuple[float, float, float, float]:
    return state[SPEED, i], work[at.SIN, i], work[at.COS, i], work[at.TARGET, i]


@routine
def _respond(setup: Setup, work: Floats, state: Floats, out: Floats) -> None:
    gains = setup.gains
    for i in range(state.shape[1]):
        v, sin, cos, target = _motion(state, work, i)
        command = plane.speed_rate(gains, v, sin, cos, target, work[at.FORCE_X, i])
        turn = plane.heading_rate(gains, v, sin, cos, target, work[at.FORCE_Y, i], command)
        out[SPEED, i], out[HEADING, i] = command, turn


@routine
def _first_outside(setup: Setup, work: Floats, state: Floats, out: Floats) -> int:
    """A pair that is too close shows as an infinite rate."""
    gains, n = setup.gains, state.shape[1]
    first = n
    for i in range(n):
        inside = (state[SPEED, i] > _AT_REST) & (state[SPEED, i] < gains.max_speed)
        inside &= (abs(state[HEADING, i]) < gains.max_heading) & (
            abs(state[Y, i]) < work[at.ROOM, i]
        )
        inside &= abs(out[HEADING, i]) < math.inf
        first = min(first, n if inside else i)
    return first if first < n else -1


@routine
def _actuate(setup: Setup, group: Group, t: float, state: Floats, out: Floats) -> None:
    """Turn commands into accelerations: by limits and lag, or by a vehicle's script."""
    work = group.work
    for i in range(state.shape[1]):
        work[at.COMMAND, i] = out[SPEED, i]
        applied = limited(out[SPEED, i], setup.max_acceleration, setup.max_deceleration)
        if setup.lag > 0.0:
            applied, out[LAGGED, i] = lagged(applied, state[LAGGED, i], setup.lag)
        mean, swing, frequency, origin = group.script[:, i]
        if not math.isnan(mean):
            applied = scripted(mean, swing, frequency, t - origin)[0]
        # Steering allows for the acceleration that the vehicle really has.
        (v, sin, cos, target), across = _motion(state, work, i), work[at.FORCE_Y, i]
        out[HEADING, i] = plane.heading_rate(setup.gains, v, sin, cos, target, across, applied)
        out[SPEED, i] = applied


@routine
def fastest_decay(setup: Setup, group: Group, pairs: Pairs, state: Floats, out: Floats) -> float:
    """Gershgorin's bound, in 1/s, on friction and viscosity in the state evaluated last."""
    gains, work, n = setup.gains, group.work, state.shape[1]
    fastest = 1.0 / setup.lag if setup.lag > 0.0 else 0.0
    for i in range(n):
        work[at.LOAD, i] = 0.0
    for p in range(pairs.size):
        work[at.LOAD, pairs.rear[p]] += pairs.values[at.DAMPING, p]
        work[at.LOAD, pairs.front[p]] += pairs.values[at.DAMPING, p]
    weight = 2.0 * max(1.0, gains.rear_weight)
    for i in range(n):
        (v, sin, cos, target), load = _motion(state, work, i), weight * work[at.LOAD, i]
        along, turning, _ = plane.mobilities(gains, v, sin, cos, target)
        saturation = 2.0 * abs(out[SPEED, i]) / min(v, gains.max_speed - v)  # From Q's slope.
        lateral = (load + gains.lateral_friction) * turning * v
        work[at.LOAD, i] = max(load * along + gains.friction + saturation, lateral)
    for i in range(n):
        fastest = work[at.LOAD, i] if work[at.LOAD, i] > fastest else fastest
    return fastest
