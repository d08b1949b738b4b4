"""Potential lines: each vehicle keeps to a line of its own, further left the faster it wants to go.

The forces and their gains are those of LaneFreeDrive, the public implementation at TU Munich.
docs/lanes.md says what differs.
"""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import model_validator

from avsim._controllers._manoeuvres import (
    CLEARANCE,
    Steering,
    edges,
    first_ahead,
    gap_to,
    half_span,
    is_stalled,
    speed_towards,
    steer,
    steering_of,
    to_let_in,
    turning_room,
    way_ends,
)
from avsim._controllers._on_plane import Me, Others, Road
from avsim._controllers._spec import Program, Spec
from avsim._input.values import (
    Acceleration,
    Length,
    NotNegative,
    Positive,
    Rate,
    RateSquared,
    Section,
    Speed,
    Time,
)
from avsim._layout import Layout

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario

_RANGE = 50.0  # m within which neighbours push, and at which the edges are read.
_SIGHT = 160.0  # m, in which it can stop from 35 m/s.
_VERGE = 1.2  # m from an edge to the outermost line.
_CRUISE_GAIN = 1.0  # 1/s
_GENTLE = 1.5  # m/s² of braking to let another in, and m/s across the road to avoid something.


class PotentialLines(Section):
    """Automated vehicles that each keep to a line of their own, and push one another aside."""

    repulsion: Annotated[Acceleration, NotNegative] = 1.5
    """The greatest push from a vehicle ahead."""
    nudging: Annotated[Acceleration, NotNegative] = 1.5
    """The greatest push from a vehicle behind; 0 switches nudging off."""
    line_gain: Annotated[RateSquared, NotNegative] = 0.12
    """The pull towards its line."""
    lateral_damping: Annotated[Rate, Positive] = 0.65
    """How fast lateral speed dies out."""
    cruise_acceleration: Annotated[Acceleration, Positive] = 0.65
    """The greatest pull towards its set speed."""
    time_gap: Annotated[Time, Positive] = 0.5
    """The reaction time in its safe speed, and so the least time gap that it keeps."""
    standstill_gap: Annotated[Length, Positive] = 1.0
    """From bumper to bumper."""
    deceleration: Annotated[Acceleration, Positive] = 4.5
    """The braking that its safe speed counts on, and the hardest that it uses."""
    right_speed: Annotated[Speed, Positive] | None = None
    """The set speed whose line is furthest right. Default: the least that `[vehicles]` draws."""
    left_speed: Annotated[Speed, Positive] | None = None
    """The same for the left, and the greatest. If the two are equal, lines are drawn by lot."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.right_speed is None) != (self.left_speed is None):
            raise ValueError("give both right_speed and left_speed, or neither")
        return self


def _push(me: Me, other: Any) -> float:
    """The share of the greatest push that another gives, over the distance between the centres."""
    along = 2.0 * other.dx / (1.8 * (me.length + other.length) + 0.7 * (me.vx + other.vx))
    closing = math.tanh(other.dy) * (me.vy - other.vy)
    breadth = 1.3 * (me.width + other.width) + 0.5 * (closing + math.sqrt(closing**2 + 1e-4))
    distance = math.sqrt(other.dx**2 + other.dy**2)
    return 1.0 / ((1.0 + (along**2 + (2.0 * other.dy / breadth) ** 2) ** 6) * max(distance, 1e-9))


def _safe_speed(reach: float, time_gap: float, braking: float) -> float:
    """The speed from which it can react and then stop within `reach`."""
    lost = time_gap * braking
    return math.sqrt(lost * lost + 2.0 * braking * max(reach, 0.0)) - lost


def _way_round(me: Me, other: Any, road: Road) -> float:
    """The shift to the nearer side of another at which it can pass, or 0 if there is none."""
    left, right = edges(me, road, other.dx + other.length)
    apart = 0.5 * (me.width + other.width) + 2.0 * CLEARANCE
    fits_left = me.y + other.dy + apart + 0.5 * me.width < left
    fits_right = me.y + other.dy - apart - 0.5 * me.width > right
    if fits_left and (other.dy <= 0.0 or not fits_right):
        return other.dy + apart
    return other.dy - apart if fits_right else 0.0


def drive(
    me: Me,
    others: Others,
    road: Road,
    memory: Any,
    repulsion: float,
    nudging: float,
    line_gain: float,
    lateral_damping: float,
    cruise_acceleration: float,
    time_gap: float,
    standstill_gap: float,
    deceleration: float,
    right_speed: float,
    left_speed: float,
    slope: float,
    response: float,
) -> tuple[float, float]:
    """The pulls to its set speed and its line, and its neighbours' pushes, below a safe speed."""
    if memory.place < 0.0:  # It keeps its line through a speed zone.
        span = left_speed - right_speed
        memory.place = min(max((me.set_speed - right_speed) / span, 0.0), 1.0) if span else me.draw
    steering, first = Steering(slope, response), first_ahead(others)
    left = min(road.left, road.left_at(_RANGE))
    right = max(road.right, road.right_at(_RANGE))
    line = right + _VERGE + memory.place * (left - right - 2.0 * _VERGE)
    along = min(_CRUISE_GAIN * (me.set_speed - me.vx), cruise_acceleration)
    across = line_gain * (line - me.y) - lateral_damping * me.vy

    # `reach` is how far it may go before it must stand, and `shift` how far it must move aside.
    reach, shift = way_ends(me, road, _SIGHT)
    reach -= turning_room(me, steering, shift) if shift else 0.0
    shift = shift if reach < 3.0 * me.vx + me.vx**2 / (2.0 * deceleration) + _RANGE else 0.0
    is_held_up = shift != 0.0
    half = 0.5 * me.width + CLEARANCE
    if not shift:
        shift = min(left - half - me.y, 0.0) + max(right + half - me.y, 0.0)
    for k in range(len(others)):
        other = others[k]
        gap, beside = gap_to(me, other), abs(other.dy) - 0.5 * me.width - half_span(other)
        if abs(other.dx) < _RANGE:
            push = (repulsion if k >= first else nudging) * _push(me, other)
            is_parked = other.vx == 0.0 and beside > 0.0  # It would hold this one back for good.
            along -= 0.0 if is_parked else push * other.dx
            across -= push * other.dy
        closing = max((me.vy - other.vy) * math.copysign(1.0, other.dy), 0.0)
        if k < first or gap <= 0.0 or beside - closing * response > 0.6 * CLEARANCE:
            continue
        room = gap - standstill_gap + other.vx**2 / (2.0 * deceleration)
        if room < reach + _RANGE and is_stalled(others, k) and not is_held_up:
            shift = _way_round(me, other, road)
            room -= turning_room(me, steering, shift) if shift else 0.0
            is_held_up = shift != 0.0
        reach = min(reach, room)

    safe = _safe_speed(reach, time_gap, deceleration)
    guest = to_let_in(me, others, first, road, _GENTLE)
    if guest >= 0:
        other = others[guest]
        room = gap_to(me, other) - standstill_gap + other.vx**2 / (2.0 * _GENTLE)
        along = min(along, max(_safe_speed(room, time_gap, _GENTLE) - me.vx, -_GENTLE))
    wanted = me.vy + response * across
    if shift:
        aside = speed_towards(shift + math.copysign(CLEARANCE, shift), steering, _GENTLE)
        wanted = max(wanted, aside) if shift > 0.0 else min(wanted, aside)
    along = max(min(along, (safe - me.vx) / max(me.period, response - 0.15)), -deceleration)
    return along, steer(me, others, first, road, steering, wanted, along)


class _PotentialLines(Spec):
    def program(self, scenario: "Scenario", layout: Layout) -> Program:
        gains, usual = dict(scenario.potential_lines), scenario.controller.set_speed
        if gains["right_speed"] is None:
            classes = [(usual, scenario.vehicles.set_speed_spread)] + [
                (kind.set_speed or usual, kind.set_speed_spread) for kind in scenario.vehicles.types
            ]
            gains["right_speed"] = min(speed - spread for speed, spread in classes)
            gains["left_speed"] = max(speed + spread for speed, spread in classes)
        return Program(self.table, drive, gains | steering_of(scenario), self.memory, self.sight)


SPEC = _PotentialLines(
    name="potential-lines",
    label="Potential lines",
    about="Automated vehicles on the plane that each keep to a line of their own.",
    colour="#6a3d9a",
    screen_colour="#6fb7ff",
    dashes=(0, (4, 1)),
    marker="h",
    layouts=(Layout.PLANE,),
    gains=PotentialLines,
    drive=drive,
    memory={"place": -1.0},
    sight=_SIGHT,
    headway=lambda scenario: (
        scenario.potential_lines.standstill_gap,
        scenario.potential_lines.time_gap,
    ),
)
