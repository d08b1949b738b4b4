"""Finding a vehicle by its id."""

from typing import Any

import numpy as np

from avsim import InputError
from avsim._results import Frame
from avsim_viz._viewer.source import Source


def row_of(frame: Frame, vehicle: Any) -> int | None:
    """The row of a vehicle, if it is in the frame."""
    if vehicle is None:
        return None
    rows = np.flatnonzero(frame.vehicle == vehicle)
    return int(rows[0]) if rows.size else None


def chosen_id(name: int | str | None, source: Source, survey: list[Frame]) -> int | str | None:
    """`name` in the type of the source's ids, since a command line gives text alone."""
    if name is None:
        return None
    is_text = any(frame.vehicle.dtype == object for frame in survey)
    try:
        vehicle = str(name) if is_text else int(name)
    except ValueError:
        raise InputError(f"vehicle: the ids here are whole numbers, not '{name}'.") from None
    has_no_more = source.scenario is not None and source.scenario.inflow is None
    if has_no_more and row_of(survey[0], vehicle) is None:
        ids = ", ".join(map(str, survey[0].vehicle[:3]))
        raise InputError(f"vehicle: there is no vehicle {vehicle}. The first are {ids}.")
    return vehicle
