"""Fading trails behind lane-free vehicles, which show who gains on whom, and who swerves."""

import math
from typing import Any

import numpy as np

from avsim._results import Floats, Frame, shared_rows
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.reference import ROAD
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.vehicles import Bodies

_SECONDS, _PIECES = 6.0, 12
# With fewer pixels for each metre, or more vehicles in view, trails would only blur the picture.
_LEAST_SCALE, _MOST_VEHICLES = 3.0, 300
_OPACITY = 0.45


class Trails:
    """The last seconds of each path, in a frame of reference that moves along with the traffic."""

    def __init__(self) -> None:
        self._past: dict[Any, tuple[Frame, float]] = {}  # Frames on a grid of times, with offsets.
        self._rewinds = 0
        self._x = self._y = np.empty((0, 0))  # A row for each time, the present first.
        self._opacity: Floats = np.empty(0)

    @property
    def caption(self) -> list[str]:
        """What to say of the trails, if they are drawn."""
        return [f"trails of {_SECONDS:g} s"] * bool(self._opacity.size)

    def read(self, session: Session, strips: list[Strip]) -> None:
        """Gather the paths that lead up to the session's scene."""
        source, scene, name = session.source, session.scene, session.reference
        self._opacity = np.empty(0)
        share = min(1.0, (strips[-1].right - strips[0].left) / np.ptp(session.extent))
        is_clear = strips[0].scale >= _LEAST_SCALE and share * len(scene.frame) <= _MOST_VEHICLES
        if source.road.layout.keeps_order or name == ROAD or not is_clear:
            return
        step = _SECONDS / _PIECES
        times = step * (math.ceil(session.time / step) - np.arange(1, _PIECES + 1))
        times = np.maximum(times, source.times[0])
        known, self._past = self._past if self._rewinds == session.history.rewinds else {}, {}
        self._rewinds = session.history.rewinds
        self._x, self._y = np.full((2, _PIECES + 1, len(scene.frame)), np.nan)
        self._x[0], self._y[0] = scene.frame.x - scene.offset, scene.frame.y
        for piece, time in enumerate(times.tolist(), start=1):
            if (name, time) not in known:
                frame = source.frame_at(time)
                known[name, time] = frame, session.references.offset(name, frame)
            frame, offset = self._past[name, time] = known[name, time]
            now, then = shared_rows(scene.frame, frame)
            self._x[piece, now], self._y[piece, now] = frame.x[then] - offset, frame.y[then]
        self._opacity = _OPACITY * np.maximum(0.0, 1 - (session.time - times) / _SECONDS)

    def draw(self, canvas: Canvas, strip: Strip, bodies: Bodies) -> None:
        """The trails in one strip, in their vehicles' colours."""
        if not self._opacity.size:
            return
        behind = self._x - self._x[0]
        index, column = strip.visible(bodies.x, np.nanmax(np.abs(behind), initial=0.0))
        rows = bodies.rows[index]
        x, y = column + behind[:, rows] * strip.scale, strip.across(self._y[:, rows])
        dx, dy = np.diff(x, axis=0).ravel(), np.diff(y, axis=0).ravel()
        half_width = np.outer(0.1 + self._opacity / 2, bodies.width[index] * strip.scale).ravel()
        canvas.boxes(
            *(x[:-1].ravel() + dx / 2, y[:-1].ravel() + dy / 2),
            *(np.hypot(dx, dy) / 2, half_width, np.arctan2(dy, dx), 0),
            colour=np.tile(bodies.colours[index], (_PIECES, 1)),
            opacity=np.repeat(self._opacity, index.size),
        )
