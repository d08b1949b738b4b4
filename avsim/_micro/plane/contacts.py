"""Bodies that touch each other or leave the road. The law itself bounds only their centres."""

from typing import Any

import numpy as np

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._laws.bodies import overlap
from avsim._laws.plane import sin_cos
from avsim._laws.road import lowered
from avsim._micro.plane import system as at
from avsim._micro.plane.system import HEADING, Group, Pairs, Setup, X, Y

_HALVINGS = 20
_EDGE = -1  # In place of a pair's second vehicle.

Step = tuple[Floats, Floats]  # The states before and after. It is straight in between.
Parties = tuple[Any, Any, float]  # Two vehicles, and what to add to the second one's x.


@routine
def first_collision(setup: Setup, group: Group, pairs: Pairs, step: Step) -> int:
    """The first pair whose turned rectangles overlap after the step, or -1."""
    for p in range(pairs.size):
        if _touch(setup, group, step, _parties(pairs, p)):
            return p
    return -1


@routine
def note_contacts(setup: Setup, group: Group, pairs: Pairs, step: Step, t: float, h: float) -> None:
    """Record those that begin in a step from `t`, which ended in the state evaluated last."""
    work, state = group.work, step[1]
    for i in range(state.shape[1]):
        length = group.traits[at.LENGTH, i]
        swing = 0.5 * length * abs(work[at.SIN, i]) + length * abs(work[at.WIDENING, i])
        if abs(state[Y, i]) + swing > work[at.ROOM, i]:
            _note(setup, group, step, t, h, (i, np.int64(_EDGE), 0.0))
    if setup.may_touch and not setup.stops_at_collision:
        for p in range(pairs.size):
            if _touch(setup, group, step, _parties(pairs, p)):
                _note(setup, group, step, t, h, _parties(pairs, p))


@inline
def _parties(pairs: Pairs, p: int) -> Parties:
    return np.int64(pairs.rear[p]), np.int64(pairs.front[p]), pairs.values[at.SHIFT, p]


@inline
def _touch(setup: Setup, group: Group, step: Step, parties: Parties) -> bool:
    (i, j, shift), traits, state = parties, group.traits, step[1]
    dx, dy = state[X, j] - state[X, i] + shift, state[Y, j] - state[Y, i]
    span = traits[at.LENGTH, i] + traits[at.LENGTH, j] + traits[at.WIDTH, i] + traits[at.WIDTH, j]
    return 4.0 * (dx * dx + dy * dy) <= span * span and _meet(setup, group, step, 1.0, parties)


@inline
def _pose(step: Step, share: float, i: int) -> tuple[float, float, float]:
    before, after = step
    x = before[X, i] + share * (after[X, i] - before[X, i])
    y = before[Y, i] + share * (after[Y, i] - before[Y, i])
    return x, y, before[HEADING, i] + share * (after[HEADING, i] - before[HEADING, i])


@routine
def _meet(setup: Setup, group: Group, step: Step, share: float, parties: Parties) -> bool:
    (i, j, shift), length, width = parties, group.traits[at.LENGTH], group.traits[at.WIDTH]
    x, y, heading = _pose(step, share, i)
    if j != _EDGE:
        other_x, other_y, other_heading = _pose(step, share, j)
        bodies = (length[i], width[i], heading), (length[j], width[j], other_heading)
        return overlap(other_x + shift - x, other_y - y, bodies[0], bodies[1])
    sin, cos = sin_cos(heading)
    for along in (-0.5 * length[i], 0.5 * length[i]):
        for across in (-0.5 * width[i], 0.5 * width[i]):
            road = lowered(
                setup.narrowings, x + along * cos - across * sin, setup.width, setup.ring
            )
            if 2.0 * abs(y + along * sin + across * cos) > road[0]:
                return True
    return False


@routine
def _note(setup: Setup, group: Group, step: Step, t: float, h: float, parties: Parties) -> None:
    if _meet(setup, group, step, 0.0, parties) or not _meet(setup, group, step, 1.0, parties):
        return
    early, late, (i, j, shift) = 0.0, 1.0, parties
    for _ in range(_HALVINGS):
        middle = 0.5 * (early + late)
        early, late = (
            (early, middle) if _meet(setup, group, step, middle, parties) else (middle, late)
        )
    own, other = _pose(step, late, i), _pose(step, late, i if j == _EDGE else j)
    contact = group.contacts[min(group.found[0], group.contacts.size - 1)]
    contact.time, contact.first, contact.second = t + late * h, i, j
    contact.x, contact.y = 0.5 * (own[0] + other[0] + shift), 0.5 * (own[1] + other[1])
    group.found[0] += 1
