"""Marks on vehicles that touch each other or leave the road, and the counts of these."""

import numpy as np

from avsim_viz._viewer import theme
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.session import Session
from avsim_viz._words import counted

_MARKED_SECONDS = 2.0  # Of the run, or one of the viewer's own time if that is longer.
_MOST_MARKS = 200


def mark(canvas: Canvas, strip: Strip, session: Session) -> None:
    """Circle the vehicles of recent contacts."""
    for x, y, length, colour in places(strip, session):
        radius = max(canvas.px(9), 0.7 * length)
        canvas.ellipse((x, y), radius, radius, colour, 2)


def places(strip: Strip, session: Session) -> list[tuple[float, float, float, theme.Colour]]:
    """The column, row, length in pixels and colour of each such vehicle in a strip."""
    frame, time, found = session.scene.frame, session.time, []
    first = time - max(_MARKED_SECONDS, session.stage.rate)
    recent = session.source.contacts.between(first, time + 1e-9)[-_MOST_MARKS:]
    for size, colour in ((1, theme.OFF_ROAD), (2, theme.ALARM)) if recent else ():
        ids = [vehicle for contact in recent if len(contact) == size for vehicle in contact]
        rows = np.flatnonzero(np.isin(frame.vehicle, ids))
        index, x = strip.visible(frame.x[rows] - session.scene.offset, 10.0)
        y, length = strip.across(frame.y[rows[index]]), frame.length[rows[index]] * strip.scale
        found += [(*place, colour) for place in zip(x, y, length, strict=True)]
    return found


def legend(session: Session) -> list[tuple[str, theme.Colour]]:
    """What each kind of outline means, with the count so far, for the kinds that can be seen."""
    collisions, off_road = session.source.contacts.totals(session.time + 1e-9)
    scenario, entries = session.source.scenario, []
    if session.scene.frame.guarded is not None:
        entries.append(("guard acts", theme.GUARD))
    if collisions or (scenario and scenario.on_collision == "count"):
        entries.append((counted(collisions, "collision"), theme.ALARM))
    if off_road:
        entries.append((f"{off_road:,} off the road", theme.OFF_ROAD))
    return entries
