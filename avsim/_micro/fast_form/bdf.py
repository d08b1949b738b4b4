"""Backward differentiation formulas of orders 1 to 5, with variable steps.

The past is kept as Newton's divided differences of each position. A step extrapolates them to a
displacement and a speed p', and the end speed v then corrects the displacement by γ (v - p').
The error estimate is filtered through the Newton matrix, so stiff modes, which the method damps,
do not hold the step back.
"""

import math
from typing import NamedTuple

from avsim._arrays import Floats, Ints
from avsim._jit import kernel, routine
from avsim._laws import bidirectional
from avsim._laws.viscosity import interaction
from avsim._micro.fast_form import newton
from avsim._micro.fast_form.newton import BASE, COUPLING, GAP_AT, INERTIA, PHI, SPEED, SPEED_AT
from avsim._micro.general_form import Gains, Platoon, accelerate, tally_gaps
from avsim._micro.tally import tally_motion, tally_steps
from avsim._numerics.bits import reinterpret

MAX_ORDER = 5
# A group's control row. ORDER 0 asks for a fresh start, and AGES are those of the past points.
CLOCK, STEP, ORDER, AT_ORDER, AGES = range(5)
CONTROLS = AGES + MAX_ORDER + 2
# Further rows of the work array.
_MOVE, _SLOPE, _CURVATURE, _FILTERED = range(newton.ROWS, newton.ROWS + 4)
WORK_ROWS = newton.ROWS + 4
DONE, BUSY = -1, -2
_WORK_PER_CALL = 3_000_000  # Vehicle-steps between returns to Python, which sees Ctrl-C.


class Memory(NamedTuple):
    """What the integrator keeps beside the fleet. Its clocks count from the last refresh."""

    gap: Floats  # Ahead of each vehicle; infinite ahead of a group on an open road.
    damping: Floats  # Across each gap.
    phi: Floats  # At the last refresh.
    differences: Floats  # Row j holds the divided differences of order j + 1.
    bounds: Ints  # Group g is the vehicles from bounds[g] to before bounds[g + 1].
    controls: Floats


@kernel
def begin(gains: Gains, cars: Platoon, gap: Floats, phi: Floats) -> None:
    """Find φ and the accelerations from the positions and speeds."""
    n = gap.size
    accelerate(gains, gap, cars.speed, cars.set_speed, cars.acceleration)
    tally_gaps(cars, gap, 0, n)
    behind = interaction(gains.law, gap[0])[0]
    for i in range(n - 1, -1, -1):
        ahead, v = interaction(gains.law, gap[i])[0], cars.speed[i]
        phi[i] = bidirectional.phi(ahead - behind, v, cars.set_speed[i], gains.max_speed)
        behind = ahead
        tally_motion(cars.tally, i, v, cars.acceleration[i], 0.0)


@kernel
def advance(
    gains: Gains,
    cars: Platoon,
    memory: Memory,
    work: Floats,
    tolerances: tuple[float, float],
    stop: float,
) -> tuple[int, int]:
    """Move every group to `stop`. Gives DONE, BUSY or the group that is stuck, and the steps."""
    steps = effort = 0
    for group in range(memory.bounds.size - 1):
        control = memory.controls[group]
        first, end = memory.bounds[group], memory.bounds[group + 1]
        while control[CLOCK] < stop:
            if effort > _WORK_PER_CALL:
                return BUSY, steps
            effort += end - first + 8
            steps += _try_step(gains, cars, memory, work, tolerances, stop, control, first, end)
            if not control[STEP] > 1e-15 * control[CLOCK] + 1e-18:
                return group, steps
    return DONE, steps


@routine
def _try_step(
    gains: Gains,
    cars: Platoon,
    memory: Memory,
    work: Floats,
    tolerances: tuple[float, float],
    stop: float,
    control: Floats,
    first: int,
    end: int,
) -> bool:
    """Take a step if it is accurate enough, and choose the next step and order."""
    n, ages = end - first, control[AGES:]
    if control[ORDER] == 0:
        _start(cars, memory, control, tolerances[1], first, end)
    order, remaining = int(control[ORDER]), stop - control[CLOCK]
    h = remaining / max(1.0, math.ceil(remaining / control[STEP] - 1e-6))  # Even steps to `stop`.
    gamma = _gamma(ages, h, order)
    # Rounding of a gap shows as a speed of that size over γ.
    allowed = tolerances[0], tolerances[1] + 1e-14 * gains.law.free_gap / gamma

    _predict(memory.differences, ages, h, order, work, first, end)
    _pose(cars, memory, work, gamma, math.exp(-gains.friction * (control[CLOCK] + h)), first, end)
    precision = 0.2 * min(allowed[0] / gamma, allowed[1]) + 1e-14 * gains.max_speed
    if not newton.find_speeds(gains, cars.set_speed[first:end], work, gamma, precision):
        control[STEP] = h / 4
        return False
    correction = work[newton.RESIDUAL, :n]
    for i in range(n):
        correction[i] = gamma * (work[SPEED, i + 1] - work[_SLOPE, i])
    error = _error(work, correction, gamma / (h + ages[order]), gamma, allowed)
    if not error <= 1.0:
        control[STEP] = h * max(0.1, min(0.8, _growth(error, order)))
        if control[AT_ORDER] < 0:  # A second failure in a row.
            control[ORDER] = max(1, order - 1)
        control[AT_ORDER] = -1
        return False

    _accept(gains, cars, memory, work, ages, h, order, first, end)
    control[AT_ORDER] = max(control[AT_ORDER], 0) + 1
    growth = _growth(error, order)
    may_rise = control[AT_ORDER] > order and order < MAX_ORDER
    _update_differences(memory.differences, ages, h, order, work, first, end)
    if control[AT_ORDER] > order:
        lower, higher = memory.differences[order - 1, first:end], work[_MOVE, :n]
        for other, differences in ((order - 1, lower), (order + 1, higher)):
            if other >= 1 and (other < order or may_rise):
                weight = _gamma(ages, h, other)
                for j in range(other):
                    weight *= h + ages[j]
                rival = _growth(_error(work, differences, weight, gamma, allowed), other) / 1.05
                if rival > growth:
                    growth, control[ORDER] = rival, other
        control[AT_ORDER] = 0
    for j in range(ages.size - 1, 0, -1):
        ages[j] = ages[j - 1] + h
    control[STEP] = h * min(growth, 2.001 if order > 1 else 4.0)
    control[CLOCK] = stop if h == remaining else control[CLOCK] + h
    return True


@routine
def _start(
    cars: Platoon, memory: Memory, control: Floats, tolerance: float, first: int, end: int
) -> None:
    """Begin at order 1, from the present speed: a past of two points at the same time."""
    largest = 1e-30
    for i in range(first, end):
        memory.differences[0, i], memory.differences[1, i] = cars.speed[i], 0.0
        largest = max(largest, abs(cars.acceleration[i]))
    for j in range(AGES, CONTROLS):
        control[j] = 0.0
    control[STEP], control[ORDER], control[AT_ORDER] = 2.0 * tolerance / largest + 1e-12, 1, 0


@routine
def _gamma(ages: Floats, h: float, order: int) -> float:
    total = 0.0
    for j in range(order):
        total += 1.0 / (h + ages[j])
    return 1.0 / total


@routine
def _growth(error: float, order: int) -> float:
    """The factor on the step that would bring the error to a safe share of what is allowed."""
    return (0.4 / max(error, 1e-10)) ** (1.0 / (order + 1))


@routine
def _predict(
    differences: Floats, ages: Floats, h: float, order: int, work: Floats, first: int, end: int
) -> None:
    """The displacement, speed and acceleration that the past's polynomial gives after h."""
    move, slope, curvature = work[_MOVE], work[_SLOPE], work[_CURVATURE]
    row = differences[0, first:end]
    for i in range(row.size):
        move[i], slope[i], curvature[i] = h * row[i], row[i], 0.0
    w0, w1, w2 = h, 1.0, 0.0  # A Newton basis polynomial and its derivatives.
    for j in range(1, order):
        span, row = h + ages[j], differences[j, first:end]
        w0, w1, w2 = w0 * span, w1 * span + w0, w2 * span + 2.0 * w1
        for i in range(row.size):
            move[i] += w0 * row[i]
            slope[i] += w1 * row[i]
            curvature[i] += w2 * row[i]


@routine
def _pose(
    cars: Platoon, memory: Memory, work: Floats, gamma: float, decay: float, first: int, end: int
) -> None:
    """Set up the equations for the end speeds, with the predicted speeds as the first guess."""
    n = end - first
    gap, phi, speed = memory.gap[first:end], memory.phi[first:end], cars.speed[first:end]
    move, slope, base = work[_MOVE], work[_SLOPE], work[BASE]
    for i in range(n):
        work[SPEED, i + 1], work[SPEED_AT, i] = slope[i], speed[i]
    for i in range(n):
        work[PHI, i], work[GAP_AT, i] = decay * phi[i], gap[i]
    damping, coupling = memory.damping[first:end], work[COUPLING]
    for i in range(n):
        coupling[i] = -gamma * damping[i]
    coupling[n] = coupling[0]
    for i in range(n - 1):
        base[i + 1] = gap[i + 1] + ((move[i] - move[i + 1]) - gamma * (slope[i] - slope[i + 1]))
    base[0] = base[n] = gap[0] + ((move[n - 1] - move[0]) - gamma * (slope[n - 1] - slope[0]))
    work[SPEED, 0], work[SPEED, n + 1], work[GAP_AT, n] = slope[n - 1], slope[0], gap[0]


@routine
def _error(
    work: Floats, values: Floats, weight: float, gamma: float, allowed: tuple[float, float]
) -> float:
    """The errors that a defect of `weight` × `values` causes, as a share of those allowed.

    The position's is e = (Q + γL)⁻¹ Q defect, and the speed's is (e - defect)/γ.
    """
    n = values.size
    filtered, q = work[_FILTERED, :n], work[INERTIA]
    for i in range(n):
        filtered[i] = q[i] * values[i]
    newton.divide(work, filtered)
    largest, to_speed = 0, allowed[0] / (allowed[1] * gamma)
    for i in range(n):
        largest = newton.larger(largest, filtered[i])
        largest = newton.larger(largest, to_speed * (filtered[i] - values[i]))
    return weight * reinterpret(largest) / allowed[0]


@routine
def _accept(
    gains: Gains,
    cars: Platoon,
    memory: Memory,
    work: Floats,
    ages: Floats,
    h: float,
    order: int,
    first: int,
    end: int,
) -> None:
    """Move the vehicles, and find their accelerations from Q a = -σφ - L v.

    L would magnify the speeds' small errors, so stiff modes are taken from the polynomial's
    curvature c instead: (Q + γL) a = -σφ - L (v - γc).
    """
    n, gamma = end - first, _gamma(ages, h, order)
    v, correction, coupling = work[SPEED], work[newton.RESIDUAL], work[COUPLING]
    curvature, a, q = work[_CURVATURE], work[_FILTERED, :n], work[INERTIA]
    bend, total = 0.0, 0.0  # The correction's share of the curvature.
    for j in range(order + 1):
        bend += 2.0 * total / (h + ages[j])
        total += 1.0 / (h + ages[j])
    for i in range(n):
        curvature[i] += bend * correction[i]
    for i in range(n):
        drag = coupling[i] * (v[i + 1] - v[i]) + coupling[i + 1] * (v[i + 1] - v[i + 2])
        a[i] = drag / gamma - gains.friction * work[PHI, i] - q[i] * curvature[i]
    newton.divide(work, a)
    x, gap, speed = cars.x[first:end], memory.gap[first:end], cars.speed[first:end]
    for i in range(n):
        x[i] += work[_MOVE, i] + correction[i]
        gap[i], speed[i] = work[BASE, i] + gamma * (v[i] - v[i + 1]), v[i + 1]
    before, damping = cars.acceleration[first:end], memory.damping[first:end]
    for i in range(n):
        damping[i] = -coupling[i] / gamma
    for i in range(n):
        a[i] += curvature[i]
    tally_steps(cars.tally, first, h, speed, before, a)
    for i in range(n):
        before[i] = a[i]
    tally_gaps(cars, memory.gap, first, end)


@routine
def _update_differences(
    differences: Floats, ages: Floats, h: float, order: int, work: Floats, first: int, end: int
) -> None:
    """Add the new point to the past. The differences of order + 2 are left in the row _MOVE."""
    n, scale = end - first, 1.0
    for j in range(order + 1):
        scale /= h + ages[j]
    correction, higher = work[newton.RESIDUAL], work[_MOVE, :n]
    top, inverse_span = differences[order, first:end], 1.0 / (h + ages[order + 1])
    for i in range(n):
        higher[i] = (scale * correction[i] - top[i]) * inverse_span
        top[i] = scale * correction[i]
    for j in range(order - 1, -1, -1):
        row, above, span = differences[j, first:end], differences[j + 1, first:end], h + ages[j + 1]
        for i in range(n):
            row[i] += span * above[i]
