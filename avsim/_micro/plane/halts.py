"""Why a run on the plane cannot go on, in words."""

import numpy as np

from avsim._laws.bodies import distance, lateral_room, pair_weights
from avsim._micro.engine import Halt
from avsim._micro.plane.integrate import COLLIDED
from avsim._micro.plane.system import Setup
from avsim._micro.plane.tiles import Moved
from avsim._micro.plane.transfer import Columns
from avsim._numerics.close_pairs import offsets_from
from avsim._scenario.schema import Scenario

_AT_LIMIT = 0.01  # A vehicle this near a limit, as a share of its range, was stopped by it.


def explain(scenario: Scenario, setup: Setup, fleet: Columns, moved: Moved) -> Halt:
    """The halt of a group whose last good state the fleet holds."""
    outcome, gains = moved.outcome, setup.gains
    row = int(moved.rows[outcome.culprit])
    if outcome.status == COLLIDED:
        return Halt(outcome.time, (int(moved.rows[outcome.other]), row), "they collided.", True)

    weights = pair_weights(gains, fleet.swellings[:, [row]], fleet.swellings)
    apart = distance(
        offsets_from(fleet.x, fleet.x[row], setup.ring), fleet.y - fleet.y[row], *weights
    )
    apart[row] = np.inf
    nearest = int(apart.argmin())
    room = lateral_room(scenario.road, fleet.x[[row]], fleet.width[row])[0]
    speed = fleet.speed[row] / gains.max_speed
    margins = {
        "they reached each other's safety ellipse": apart[nearest] / setup.viscous.min_gap - 1,
        "it reached the road's edge": (room - abs(fleet.y[row])) / gains.edge_range,
        "its heading reached controller.max_heading": 1
        - abs(fleet.heading[row]) / gains.max_heading,
        "its speed reached controller.max_speed": 1 - speed,
        "it came to a stop, where the controller is not defined": speed,
    }
    cause = min(margins, key=margins.__getitem__)
    is_upset = not scenario.imperfections.is_off or any(e.is_script for e in scenario.events)
    if is_upset or not np.isnan(fleet.script[0]).all():  # The law promises nothing then.
        cause = cause if margins[cause] <= _AT_LIMIT else "its equations became too stiff"
        return Halt(outcome.time, (row,), cause, needs_sampling=True)
    if margins[cause] > _AT_LIMIT:
        remedy = "Raise solver.tolerance, or lower controller.viscosity."
        return Halt(outcome.time, (row,), f"the steps became too small to go on. {remedy}")
    remedy = 'Use controller.viscosity_law = "barrier", a wider road, or fewer vehicles.'
    rows = (nearest, row) if cause.startswith("they") else (row,)
    return Halt(outcome.time, rows, f"{cause}. {remedy}")
