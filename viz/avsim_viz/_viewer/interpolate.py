"""The traffic between two recorded frames, for drawing only."""

from dataclasses import replace

import numpy as np

from avsim._results import Floats, Frame, Layout, flags, shared_rows

_BLENDED = ("x", "y", "speed", "heading", "acceleration", "command")


def between(before: Frame, after: Frame, time: float, layout: Layout) -> Frame:
    """The vehicles of `before` at `time`. One that `after` lacks rolls on at its last speed.

    Simulated positions follow the cubic that matches both speeds, so motion has no kinks. Recorded
    speeds may be noisy or missing, so recorded positions follow straight lines.
    """
    if not before.time < time < after.time:
        return after if time >= after.time else before
    interval = after.time - before.time
    share = (time - before.time) / interval
    old, new = shared_rows(before, after)
    columns = {name: getattr(before, name).copy() for name in _BLENDED}
    columns["x"] += np.nan_to_num(before.speed) * (time - before.time)
    for name, column in columns.items():
        start, end = getattr(before, name)[old], getattr(after, name)[new]
        column[old] = np.where(np.isnan(end), start, start + share * (end - start))
    if old.size and not flags("is_recorded")[before.controller].any():
        for name, part in (("x", np.cos), ("y", np.sin))[: layout.axes]:
            chord = getattr(after, name)[new] - getattr(before, name)[old]
            first = before.speed[old] * part(before.heading[old]) * interval - chord
            last = after.speed[new] * part(after.heading[new]) * interval - chord
            bend = np.nan_to_num(share * (1 - share) * ((1 - share) * first - share * last))
            trusted = _trusted_share(columns["x"][old], bend) if layout.keeps_order else 1.0
            columns[name][old] += trusted * bend
    return replace(before, time=time, **columns)


def _trusted_share(x: Floats, bend: Floats) -> float:
    """How much of the cubic's `bend` leaves every gap within a tenth of the straight line's.

    After a transient that is shorter than the interval, the cubic would show a jam or a collision
    that never was.
    """
    strain = np.abs(np.diff(bend)) / np.maximum(np.abs(np.diff(x)), 1e-12)
    return 0.1 / max(0.1, strain.max(initial=0.0))
