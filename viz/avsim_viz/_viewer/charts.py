"""The panels under the road: overview, profiles, space-time diagram and energy."""

from dataclasses import replace
from typing import Any

import numpy as np
from pygame import Rect, Surface

from avsim._results import Floats
from avsim_viz._view import Quantity, number, road_view
from avsim_viz._viewer import theme
from avsim_viz._viewer.axes import Axes, Axis, draw_colour_bar
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas, stretched
from avsim_viz._viewer.history import COLUMNS
from avsim_viz._viewer.ranges import ColourScale
from avsim_viz._viewer.readings import sampled
from avsim_viz._viewer.reference import CAPTIONS, ROAD
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.ticks import rounded_out

_DIAGRAM_ROWS = 160
_DECADES = 12  # Of an energy; what lies further down is rounding.


def field_scale(session: Session) -> ColourScale:
    """The colours of the overview and the diagram."""
    if session.stage.field == "speed":
        return replace(
            session.stage.ranges.speed_scale(session.stage.set_speed), palette=theme.SIGNED_FIELD
        )
    return session.stage.ranges.density_scale()


def field_colours(session: Session, x: Floats, empty: theme.Colour) -> Any:
    """The field's colours at positions in the frame of reference."""
    scene = session.scene
    values = sampled(scene.profile, session.stage.field, x + scene.offset, session.source.road.ring)
    return field_scale(session).colours(values, empty)


def draw_overview(canvas: Canvas, rect: Rect, session: Session, strips: list[Strip]) -> None:
    """The whole extent, with a frame around the part that is in view."""
    low, high = session.extent
    canvas.image(rect, field_colours(session, np.linspace(low, high, 400), theme.PANEL)[None])
    whole = Strip(rect, rect.centery, low, rect.w / (high - low), session.source.road.ring)
    with canvas.clipped(rect.inflate(0, 6)):
        half = (strips[-1].right - strips[0].left) / 2
        if not session.camera.is_fitted and 2 * half < high - low:
            for x in whole.visible(np.array([strips[0].left + half]), half)[1]:
                width = max(4, 2 * half * whole.scale)
                canvas.outline(Rect(x - width / 2, rect.y - 2, width, rect.h + 4), theme.TEXT)
        if (row := session.scene.chosen) is not None:
            _, x = whole.visible(session.scene.frame.x[[row]] - session.scene.offset, 0.0)
            canvas.disc(x, rect.centery, canvas.px(3), theme.TEXT)


def draw_profiles(canvas: Canvas, panel: Rect, session: Session) -> None:
    """Density above speed, along the road, with the macroscopic solution dashed."""
    px, scene, ring = canvas.px, session.scene, session.source.road.ring
    canvas.card(panel)
    along, height = _position_axis(session), (panel.h - px(80)) // 2
    x = np.linspace(along.low, along.high, max(2, panel.w // 2))
    scales = (
        session.stage.ranges.density_scale(),
        session.stage.ranges.speed_scale(session.stage.set_speed),
    )
    for n, (name, scale) in enumerate(zip(("density", "speed"), scales, strict=True)):
        top = panel.y + px(23) + n * (height + px(24))
        rect = Rect(panel.x + px(48), top, panel.w - px(62), height)
        axes = Axes(canvas, rect, along, Axis(scale.quantity, scale.stops[0], scale.stops[2]))
        axes.draw(scale.quantity.label, x_labels=n == 1)
        _draw_level(axes, session, name)
        axes.plot(x, sampled(scene.profile, name, x + scene.offset, ring), theme.ACCENT, 1.8)
        if scene.overlay is not None:
            values = sampled(scene.overlay, name, x + scene.offset, ring)
            axes.plot(x, values, theme.OVERLAY, 1.3, dash=3)
    _draw_key(canvas, Rect(panel.x + px(160), panel.y, panel.w - px(174), px(24)), session)


class Diagram:
    """The space-time diagram. It keeps what it can of its picture from one frame to the next."""

    def __init__(self) -> None:
        self._values = np.full((_DIAGRAM_ROWS, COLUMNS + 1), np.nan)
        self._done: set[int] = set()
        self._grid: Any = None
        self._look: Any = None
        self._picture = Surface((1, 1))

    def draw(self, canvas: Canvas, panel: Rect, session: Session) -> None:
        """The field over time and position, as far as the run has been seen."""
        px, scale = canvas.px, field_scale(session)
        position = _position_axis(session)
        axes = _over_time(canvas, panel, session, position)
        rect = axes.rect
        bar = Rect(0, panel.y + px(9), min(px(130), rect.w // 3), px(7))
        bar.right = rect.right
        room = bar.x - rect.x - px(6)
        canvas.text(scale.quantity.label, (rect.x, panel.y + px(12)), colour=theme.TEXT, room=room)
        over = f"over time and {session.view.position.label.lower()}"
        canvas.text(over, (rect.x, panel.y + px(27)), size=10, room=room)
        draw_colour_bar(canvas, bar, scale)
        self._refresh(session, position, scale, rect.size)
        width = round(rect.w * (max(self._done, default=0) + 1) / (COLUMNS + 1))
        canvas.surface.blit(self._picture, rect, (0, 0, width, rect.h))
        canvas.fill((min(axes.column(session.time), rect.right), rect.y, 1, rect.h), theme.TEXT)

    def _refresh(self, session: Session, position: Axis, scale: ColourScale, size: Any) -> None:
        history = session.history
        grid = (history.span, history.rewinds, session.reference, session.stage.field, position)
        if grid != self._grid:
            self._grid, self._done = grid, set()
            self._values[:] = np.nan
        edges = np.linspace(position.high, position.low, _DIAGRAM_ROWS + 1)
        x = (edges[1:] + edges[:-1]) / 2
        for index in history.columns.keys() - self._done:
            self._values[:, index] = history.field(session.stage.field, session.reference, x, index)
            self._done.add(index)
        look = (grid, history.version, scale.stops, size)
        if look != self._look:
            self._look = look
            # A column that is still missing repeats the one before it.
            shown, done = np.zeros(COLUMNS + 1, int), list(self._done)
            shown[done] = done
            colours = scale.colours(self._values, theme.PANEL)
            self._picture = stretched(colours[:, np.maximum.accumulate(shown)], size)


def draw_gauge(canvas: Canvas, panel: Rect, session: Session) -> None:
    """The energy over time, on a logarithmic axis; the mean speed of traffic that has none."""
    px, is_energy = canvas.px, session.gauge.is_energy
    view = session.view
    quantity = replace(view.energy if is_energy else view.speed, name=session.gauge.name)
    times, values = session.history.readings()
    # The energy of many vehicles takes too long for each frame of a playing window.
    latest = np.searchsorted(times, session.time, side="right") - 1
    if not session.stage.is_hurried or latest < 0:
        time, now = session.scene.recorded.time, session.gauge.read(session.scene.recorded)
    else:
        time, now = times[latest], values[latest]
    known = session.gauge_range
    axis, heights = _gauge_axis(
        quantity, np.append(values, [known.low, known.high, now]), is_energy
    )
    axes = _over_time(canvas, panel, session, axis)
    rect = axes.rect
    canvas.text(quantity.label, (rect.x, panel.y + px(12)), colour=theme.TEXT, room=rect.w + px(10))
    canvas.text(number(quantity(now), 4), (rect.x, panel.y + px(27)), colour=theme.GOOD, size=10)
    axes.plot(times, heights[: times.size], theme.GOOD)
    with canvas.clipped(rect.inflate(px(8), px(8))):
        canvas.disc(axes.column(time), axes.row(heights[-1]), px(3), theme.TEXT)


def _gauge_axis(quantity: Quantity, values: Floats, is_log: bool) -> tuple[Axis, Floats]:
    """An axis that holds `values`, and their places on it."""
    shown = quantity(values[np.isfinite(values)])
    if is_log and shown.size and shown.max() > 10 * max(shown.min(), 0.0):
        high = np.ceil(np.log10(shown.max()))
        powers = np.log10(np.clip(quantity(values), 10 ** (high - _DECADES), 10**high))
        powers[np.isinf(values)] = np.nan
        return Axis(quantity, np.floor(np.nanmin(powers)), high, is_log=True), powers
    low, high = (shown.min(), shown.max()) if shown.size else (0.0, 1.0)
    margin = 0.02 * abs(high) or 1.0
    ends = np.array(rounded_out(0.0 if is_log else max(0.0, low - margin), high + margin, 6))
    return Axis(quantity, *(ends * quantity.size + quantity.origin)), values


def _position_axis(session: Session) -> Axis:
    position = session.view.position
    if session.reference != ROAD:
        position = replace(position, name=f"{position.name}, {CAPTIONS[session.reference]}")
    return Axis(position, *session.extent)


def _over_time(canvas: Canvas, panel: Rect, session: Session, up: Axis) -> Axes:
    px, history, time = canvas.px, session.history, session.view.time
    quantity = road_view(history.span, 0.0).time if time.unit else time
    rect = Rect(panel.x + px(48), panel.y + px(40), panel.w - px(62), panel.h - px(73))
    axes = Axes(canvas, rect, Axis(quantity, history.time_of(0), history.time_of(COLUMNS)), up)
    canvas.card(panel)
    axes.draw("")
    return axes


def _draw_level(axes: Axes, session: Session, name: str) -> None:
    """A line at the set speed, or at the density from which automated vehicles interact."""
    text = "set speed" if name == "speed" else "interaction density"
    level = session.set_speed if name == "speed" else session.interaction_density
    if level is not None and axes.y.low <= level <= axes.y.high:
        y, rect, ring = round(axes.row(level)), axes.rect, session.source.road.ring
        axes.canvas.fill((rect.x, y, rect.w, 1), theme.FAINT)
        if name == "speed":  # The curve stays close to this level, so its label goes above.
            px = axes.canvas.px
            label = axes.canvas.text(text, (rect.right, rect.y - px(11)), "midright", size=10)
            axes.canvas.fill((label.x - px(20), label.centery, px(15), 1), theme.FAINT)
            return
        # On a ring the density is above its level for good, so the label keeps below.
        is_above = y > rect.bottom - axes.canvas.px(12) or not ring
        anchor, shift = ("bottomright", -1) if is_above and y > rect.centery else ("topright", 2)
        axes.canvas.text(text, (rect.right, y + shift), anchor, theme.FAINT, 10)


def _draw_key(canvas: Canvas, rect: Rect, session: Session) -> None:
    overlay, px = session.overlay, canvas.px
    if overlay is None:
        return
    if session.scene.overlay is None:
        if session.is_overlay_withdrawn:
            note = "no overlay after a live change"
        elif overlay.reason:
            note = f"no overlay: {overlay.reason}"
        else:
            note = "solving the macroscopic model…"
        canvas.text(note, rect.midright, "midright", theme.FAINT, 10, room=rect.w)
        return
    x = rect.right
    for text, colour, dash in ((overlay.label, theme.OVERLAY, 1), ("vehicles", theme.ACCENT, 0)):
        x = canvas.text(text, (x, rect.centery), "midright", size=10).left - px(6)
        line = np.linspace(x - px(18), x, 4)
        canvas.curve(line, np.full(4, rect.centery + 0.5), colour, 1.5, dash)
        x -= px(32)
