"""One step of a backward differentiation formula of order 1 to 5, and the choice of the next.

The past is kept as Newton's divided differences of each position. A step extrapolates them to a
displacement and a speed p', and the end speed v then corrects the displacement by γ (v - p').
"""

import math
from typing import NamedTuple

from avsim._arrays import Floats, Ints
from avsim._jit import inline, routine
from avsim._micro.fast_form import errors, newton
from avsim._micro.fast_form.newton import BASE, COUPLING, GAP_AT, INERTIA, PHI, SPEED, SPEED_AT
from avsim._micro.general_form import Gains, Platoon, tally_gaps
from avsim._micro.tally import tally_steps

MAX_ORDER = 5
# A group's control row. ORDER 0 asks for a fresh start, and AGES are those of the past points.
CLOCK, STEP, ORDER, AT_ORDER, AGES = range(5)
CONTROLS = AGES + MAX_ORDER + 2
# Further rows of the work array.
MOVE, SLOPE, CURVATURE = range(errors.ROWS, errors.ROWS + 3)
CORRECTION = newton.RESIDUAL
WORK_ROWS = errors.ROWS + 3


class Memory(NamedTuple):
    """What the integrator keeps beside the fleet. Its clocks count from the last refresh."""

    gap: Floats  # Ahead of each vehicle; infinite ahead of a group on an open road.
    damping: Floats  # Across each gap.
    phi: Floats  # At the last refresh.
    differences: Floats  # Row j holds the divided differences of order j + 1.
    bounds: Ints  # Group g is the vehicles from bounds[g] to before bounds[g + 1].
    controls: Floats


class System(NamedTuple):
    """All that a step reads and writes."""

    gains: Gains
    cars: Platoon
    memory: Memory
    work: Floats
    tolerances: tuple[float, float]  # Of a position and of a speed.


class Step(NamedTuple):
    """A step of length h to `time`, for the vehicles from `first` to before `end`."""

    first: int
    end: int
    h: float
    time: float
    order: int
    gamma: float
    is_window: bool  # Its first and last vehicle then keep the speeds that they are given.


@routine
def start(system: System, control: Floats, first: int, end: int) -> None:
    """Begin at order 2 from the present motion: a past of three points at the same time.

    At order 1, the first step's jerk would be wrong at any tolerance.
    """
    cars, differences, largest = system.cars, system.memory.differences, 1e-30
    for i in range(first, end):
        differences[0, i], differences[2, i] = cars.speed[i], 0.0
        differences[1, i] = 0.5 * cars.acceleration[i]
        largest = max(largest, abs(cars.acceleration[i]))
    for j in range(AGES, CONTROLS):
        control[j] = 0.0
    control[STEP] = 2.0 * system.tolerances[1] / largest + 1e-12
    control[ORDER], control[AT_ORDER] = 2, 0


@routine
def predict(
    system: System, control: Floats, stop: float, first: int, end: int, is_window: bool
) -> Step:
    """Plan the next of even steps to `stop`, and set up its equations."""
    order, remaining, ages = int(control[ORDER]), stop - control[CLOCK], control[AGES:]
    h = remaining / max(1.0, math.ceil(remaining / control[STEP] - 1e-6))
    _extrapolate(system.memory.differences, ages, h, order, system.work, first, end)
    time = stop if h == remaining else control[CLOCK] + h
    step = Step(first, end, h, time, order, _gamma(ages, h, order), is_window)
    _pose(system, step)
    return step


@routine
def correct(system: System, control: Floats, step: Step) -> tuple[float, float]:
    """Correct the prediction. Gives `errors.measure`, or infinity if Newton's method fails."""
    gains, work, gamma = system.gains, system.work, step.gamma
    precision = 0.2 * min(system.tolerances[0] / gamma, _speed_tolerance(system, gamma))
    precision += 1e-14 * gains.max_speed
    set_speed = system.cars.set_speed[step.first : step.end]
    if not newton.find_speeds(gains, set_speed, work, gamma, precision, step.is_window):
        return math.inf, math.inf
    correction = work[CORRECTION, : set_speed.size]
    for i in range(correction.size):
        correction[i] = gamma * (work[SPEED, i + 1] - work[SLOPE, i])
    weights = _weights(system, step, gamma / (step.h + control[AGES + step.order]))
    return errors.measure(work, correction, weights, step.is_window)


@routine
def reject(control: Floats, step: Step, error: float) -> None:
    """Shorten the step for another try."""
    if error == math.inf:
        control[STEP] = step.h / 4
        return
    control[STEP] = step.h * max(0.1, min(0.8, _growth(error, step.order)))
    if control[AT_ORDER] < 0:  # A second failure in a row.
        control[ORDER] = max(1 + step.is_window, step.order - 1)
    control[AT_ORDER] = -1


@routine
def go_on(system: System, control: Floats, step: Step, error: float) -> None:
    """Add an accepted step to the past, and choose the next step and order."""
    differences, work, ages = system.memory.differences, system.work, control[AGES:]
    first, end, h, order = step.first, step.end, step.h, step.order
    control[AT_ORDER] = max(control[AT_ORDER], 0) + 1
    growth = _growth(error, order)
    _update_differences(differences, ages, h, order, work, first, end)
    if control[AT_ORDER] > order:
        lower, higher = differences[order - 1, first:end], work[MOVE, : end - first]
        for other, defect in ((order - 1, lower), (order + 1, higher)):
            if 1 <= other <= MAX_ORDER:
                weights = _weights(system, step, _gamma(ages, h, other) * _spans(ages, h, other))
                share = errors.measure(work, defect, weights, step.is_window)[1]
                rival = _growth(share, other) / 1.05
                if rival > growth:
                    growth, control[ORDER] = rival, other
        control[AT_ORDER] = 0
    for j in range(ages.size - 1, 0, -1):
        ages[j] = ages[j - 1] + h
    control[STEP] = h * min(growth, 2.001 if order > 1 else 4.0)
    control[CLOCK] = step.time


@inline
def can_step(control: Floats) -> bool:
    """Whether the next step is still long enough to move the clock."""
    return control[STEP] > 1e-15 * control[CLOCK] + 1e-18


@inline
def bend(ages: Floats, h: float, order: int) -> float:
    """What a correction of 1 adds to the predicted acceleration."""
    share = total = 0.0
    for j in range(order + 1):
        share += 2.0 * total / (h + ages[j])
        total += 1.0 / (h + ages[j])
    return share


@inline
def _spans(ages: Floats, h: float, count: int) -> float:
    """The product of the times from the last `count` points of the past to the step's end."""
    product = 1.0
    for j in range(count):
        product *= h + ages[j]
    return product


@inline
def _speed_tolerance(system: System, gamma: float) -> float:
    """Rounding of a gap shows as a speed of that size over γ."""
    return system.tolerances[1] + 1e-14 * system.gains.law.free_gap / gamma


@inline
def _weights(system: System, step: Step, weight: float) -> tuple[float, float]:
    """Those of `errors.measure`, for a defect that is to be multiplied by `weight`."""
    speed_tolerance = _speed_tolerance(system, step.gamma)
    return weight / system.tolerances[0], weight / (step.gamma * speed_tolerance)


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
def _extrapolate(
    differences: Floats, ages: Floats, h: float, order: int, work: Floats, first: int, end: int
) -> None:
    """The displacement, speed and acceleration that the past's polynomial gives after h."""
    move, slope, curvature = work[MOVE], work[SLOPE], work[CURVATURE]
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
def _pose(system: System, step: Step) -> None:
    """Set up the equations for the end speeds, with the predicted speeds as the first guess."""
    cars, memory, work = system.cars, system.memory, system.work
    first, end, gamma = step.first, step.end, step.gamma
    n, decay = end - first, math.exp(-system.gains.friction * step.time)
    gap, phi, speed = memory.gap[first:end], memory.phi[first:end], cars.speed[first:end]
    move, slope, base = work[MOVE], work[SLOPE], work[BASE]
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
def accept(system: System, control: Floats, step: Step) -> None:
    """Move the vehicles, and find their accelerations from Q a = -σφ - L v.

    L would magnify the speeds' small errors, so stiff modes are taken from the polynomial's
    curvature c instead: (Q + γL) a = -σφ - L (v - γc).
    """
    gains, cars, memory, work = system.gains, system.cars, system.memory, system.work
    first, end, h, order, gamma = step.first, step.end, step.h, step.order, step.gamma
    n, ages = end - first, control[AGES:]
    v, correction, coupling = work[SPEED], work[CORRECTION], work[COUPLING]
    curvature, a, q = work[CURVATURE], work[errors.SHARES, :n], work[INERTIA]
    share = bend(ages, h, order)
    for i in range(n):
        curvature[i] += share * correction[i]
    for i in range(n):
        drag = coupling[i] * (v[i + 1] - v[i]) + coupling[i + 1] * (v[i + 1] - v[i + 2])
        a[i] = drag / gamma - gains.friction * work[PHI, i] - q[i] * curvature[i]
    newton.divide(work, a)
    x, gap, speed = cars.x[first:end], memory.gap[first:end], cars.speed[first:end]
    for i in range(n):
        x[i] += work[MOVE, i] + correction[i]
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
    """Add the new point to the past. The differences of order + 2 are left in the row MOVE."""
    n, scale = end - first, 1.0 / _spans(ages, h, order + 1)
    correction, higher = work[CORRECTION], work[MOVE, :n]
    top, inverse_span = differences[order, first:end], 1.0 / (h + ages[order + 1])
    for i in range(n):
        higher[i] = (scale * correction[i] - top[i]) * inverse_span
        top[i] = scale * correction[i]
    for j in range(order - 1, -1, -1):
        row, above, span = differences[j, first:end], differences[j + 1, first:end], h + ages[j + 1]
        for i in range(n):
            row[i] += span * above[i]
