"""The speeds at the end of an implicit step.

They solve β(v_i) + push(s_i) - push(s_{i+1}) = φ_i with s_i = S_i + γ (v_{i-1} - v_i), whose
Jacobian Q + γL is symmetric, positive definite and tridiagonal.
"""

import math

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws.speed import beta, inertia
from avsim._laws.viscosity import scaled_entry, table_coordinate, table_entry
from avsim._micro.general_form import Gains
from avsim._numerics.bits import reinterpret
from avsim._numerics.tridiagonal import factorise, solve

# The rows of the work array, which is two columns wider than the platoon. SPEED has vehicle i at
# i + 1, between copies of its two ends. Gap n repeats gap 0, which is infinite on an open road.
SPEED, BASE, PHI, SPEED_AT, GAP_AT, PUSH, COUPLING, INERTIA, DIAGONAL, RESIDUAL = range(10)
_ROUGH, _FACTORS = 10, 11
ROWS = _FACTORS + 2

_ITERATIONS = 12
_FRONT_ITERATIONS = 400
_MARGIN = 6  # Vehicles on each side of a front that are solved with it.


@routine
def find_speeds(
    gains: Gains, set_speed: Floats, work: Floats, gamma: float, tolerance: float, is_held: bool
) -> bool:
    """Newton's method from SPEED. Says whether it converged, to a state within the limits.

    SPEED_AT and GAP_AT hold the last admissible state. The Jacobian is left factorised. If
    `is_held`, the first and the last speed stay as they are.
    """
    n, previous = set_speed.size, 0.0
    for _ in range(_ITERATIONS):
        rough = _linearise_gaps(gains, work, gamma, 0, n)
        if 0 < rough < n // 8:
            _settle_fronts(gains, set_speed, work, gamma)
        change = _iterate(gains, set_speed, work, 0, n, is_held)
        work[SPEED, 0], work[SPEED, n + 1] = work[SPEED, n], work[SPEED, 1]
        is_small = change <= tolerance or (
            rough == 0 and change * change <= 0.1 * tolerance * previous
        )
        if is_small and _is_near_linearisation(gains, work, gamma, n):
            return True
        previous = change
    return False


@routine
def divide(work: Floats, values: Floats) -> None:
    """Replace `values` by (Q + γL)⁻¹ `values`."""
    solve(work[COUPLING], work[COUPLING, 1:], work[_FACTORS:ROWS], values, values.size)


@inline
def larger(bits: int, value: float) -> int:
    """A running maximum of magnitudes, kept as bits: it vectorises, and NaN beats all."""
    return max(bits, reinterpret(abs(value)))


@routine
def _linearise_gaps(gains: Gains, work: Floats, gamma: float, first: int, end: int) -> int:
    """Linearise the push around the vehicles from `first` to before `end`. Counts rough gaps.

    The point of linearisation goes at most halfway to the least gap, so that an iterate may stray
    outside the limits and still be drawn back. A gap is rough if its stiffness changed much.
    """
    law, count = gains.law, 0
    v, base, at = work[SPEED, first:], work[BASE, first:], work[GAP_AT, first:]
    pushes, coupling, rough = work[PUSH, first:], work[COUPLING, first:], work[_ROUGH, first:]
    gap, slope, n = work[RESIDUAL], work[DIAGONAL], end - first + 1  # Both rows are free now.
    # In short loops, all but the table's look-up vectorises.
    for i in range(n):
        gap[i] = min(base[i] + gamma * (v[i] - v[i + 1]), 2.0 * law.free_gap)
    for i in range(n):
        at[i] = max(gap[i], 0.5 * (law.min_gap + min(at[i], law.free_gap)))
        pushes[i] = table_coordinate(law, at[i])
    for i in range(n):
        pushes[i], slope[i] = table_entry(law, pushes[i])
    for i in range(n):
        push, slope[i] = scaled_entry(law, at[i], pushes[i], slope[i])
        pushes[i] = push + slope[i] * (at[i] - gap[i])
    for i in range(n):
        before, now = -coupling[i], gamma * slope[i]
        is_rough = abs(now - before) > 0.3 * (1.0 + min(now, before))
        coupling[i], rough[i] = -now, is_rough
        count += is_rough
    return count


@routine
def _iterate(
    gains: Gains, set_speed: Floats, work: Floats, first: int, end: int, is_held: bool
) -> float:
    """One Newton step for these vehicles, with all others held. Gives the largest change."""
    n, top = end - first, gains.max_speed
    v, at, wanted = work[SPEED, first + 1 :], work[SPEED_AT, first:], set_speed[first:]
    q, diagonal, residual = work[INERTIA, first:], work[DIAGONAL, first:], work[RESIDUAL, first:]
    phi, push, coupling = work[PHI, first:], work[PUSH, first:], work[COUPLING, first:]
    for i in range(n):
        near = min(max(v[i], 0.25 * at[i]), top - 0.25 * (top - at[i]))
        slope = inertia(near, wanted[i], top)
        residual[i] = beta(near, wanted[i], top) + slope * (v[i] - near)
        at[i], q[i] = near, slope
    for i in range(n):
        residual[i] += push[i] - push[i + 1] - phi[i]
        diagonal[i] = q[i] - coupling[i] - coupling[i + 1]
    if is_held:
        diagonal[0] = diagonal[n - 1] = math.inf
    ends = coupling[0], coupling[n]
    if n < set_speed.size:
        coupling[0] = coupling[n] = 0.0
    factorise(coupling, diagonal, coupling[1:], work[_FACTORS:ROWS], n)
    solve(coupling, coupling[1:], work[_FACTORS:ROWS], residual, n)
    coupling[0], coupling[n] = ends
    largest = 0
    for i in range(n):
        v[i] -= residual[i]
        largest = larger(largest, residual[i])
    return reinterpret(largest)


@routine
def _settle_fronts(gains: Gains, set_speed: Floats, work: Floats, gamma: float) -> None:
    """Iterate near each cluster of rough gaps, and follow it as it moves.

    Where the density crosses ρ̄, an iteration brings only one more vehicle into range.
    """
    n, rough = set_speed.size, work[_ROUGH]
    i = 1
    while i < n:
        if rough[i]:
            first = last = i
            while i < min(n, last + 2 * _MARGIN):
                last = i if rough[i] else last
                i += 1
            for _ in range(_FRONT_ITERATIONS):
                start, end = max(1, first - _MARGIN), min(n - 1, last + _MARGIN)
                _iterate(gains, set_speed, work, start, end, False)
                if _linearise_gaps(gains, work, gamma, start, end) == 0:
                    break
                first, last = start, end
                while not rough[first]:
                    first += 1
                while not rough[last]:
                    last -= 1
        i += 1


@routine
def _is_near_linearisation(gains: Gains, work: Floats, gamma: float, n: int) -> bool:
    """Whether the state is far nearer to its point of linearisation than that is to a limit."""
    v, speed_at, base, gap_at = work[SPEED], work[SPEED_AT], work[BASE], work[GAP_AT]
    strays, least, free = 0, gains.law.min_gap, gains.law.free_gap
    for i in range(n):
        gap, at = min(base[i] + gamma * (v[i] - v[i + 1]), free), min(gap_at[i], free)
        room = min(speed_at[i], gains.max_speed - speed_at[i])
        strays += (abs(gap - at) > 0.1 * (at - least)) | (abs(v[i + 1] - speed_at[i]) > 0.1 * room)
    return strays == 0
