"""Copies between the fleet, which is in any order, and a group that is in order along the road."""

from typing import NamedTuple

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import kernel
from avsim._micro.plane import system as at
from avsim._micro.plane.system import HEADING, LAGGED, SPEED, Group, X, Y


class Columns(NamedTuple):
    """The fleet's own arrays, and those that the engine keeps beside them."""

    x: Floats
    y: Floats
    speed: Floats
    heading: Floats
    acceleration: Floats
    command: Floats
    set_speed: Floats
    length: Floats
    width: Floats
    script: Floats
    tally: Floats
    swellings: Floats


@kernel
def gather(fleet: Columns, rows: Ints, x: Floats, state: Floats, group: Group) -> None:
    """Fill a group and its state with these rows of the fleet, put at `x`."""
    n, traits, tally = rows.size, group.traits, group.tally
    for i in range(n):
        row = np.uint64(rows[i])
        state[X, i], state[Y, i] = x[i], fleet.y[row]
        state[SPEED, i], state[HEADING, i] = fleet.speed[row], fleet.heading[row]
        if state.shape[0] > LAGGED:
            state[LAGGED, i] = fleet.acceleration[row]
        traits[at.START_X, i], traits[at.SET_SPEED, i] = x[i], fleet.set_speed[row]
        traits[at.LENGTH, i], traits[at.WIDTH, i] = fleet.length[row], fleet.width[row]
        traits[at.SWELL_X, i], traits[at.SWELL_Y, i] = (
            fleet.swellings[0, row],
            fleet.swellings[1, row],
        )
        for k in range(4):
            group.script[k, i] = fleet.script[k, row]
        for k in range(tally.shape[0]):
            tally[k, i] = fleet.tally[k, row]


@kernel
def scatter(
    fleet: Columns, rows: Ints, first: int, state: Floats, rates: Floats, group: Group
) -> None:
    """Write a group's vehicles from its `first` on back to these rows."""
    tally = group.tally
    for k in range(rows.size):
        i, row = np.uint64(first + k), np.uint64(rows[k])
        fleet.x[row] += state[X, i] - group.traits[at.START_X, i]
        fleet.y[row], fleet.speed[row] = state[Y, i], state[SPEED, i]
        fleet.heading[row] = state[HEADING, i]
        fleet.acceleration[row], fleet.command[row] = rates[SPEED, i], group.work[at.COMMAND, i]
        for kind in range(tally.shape[0]):
            fleet.tally[kind, row] = tally[kind, i]
