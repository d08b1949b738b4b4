"""What surrounds the road: the header with its legend, and the timeline."""

import numpy as np
from pygame import Rect

from avsim._results import spec_of
from avsim_viz._viewer import theme
from avsim_viz._viewer.axes import draw_colour_bar
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.reference import CAPTIONS
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.ticks import clock_text
from avsim_viz._viewer.vehicles import colour_scale
from avsim_viz._words import is_whole


def draw_header(canvas: Canvas, rect: Rect, session: Session, caveats: list[str]) -> None:
    """The title, what is on show, and what the vehicles' colours mean."""
    px, source, count = canvas.px, session.source, len(session.scene.frame)
    left = _draw_legend(canvas, rect, session)
    title = source.title or ("Untitled scenario" if source.scenario else "Recorded traffic")
    at, room = (rect.x, rect.y + px(18)), left - rect.x - px(16)
    canvas.text(title, at, colour=theme.TEXT, size=16, bold=True, room=room)
    noun = "vehicle" if is_whole(source.mass) else "particle"
    facts = [f"{count:,} {noun}{'s' * (count != 1)}"]
    facts += [spec_of(n).name for n in session.controllers if len(session.controllers) == 1]
    facts += [f"ring of {source.road.ring:,.6g} m"] if source.road.ring else []
    is_following = session.is_following and session.scene.chosen is not None
    followed = f"following vehicle {session.chosen}"
    facts += [followed if is_following else f"view {CAPTIONS[session.reference]}", *caveats]
    canvas.text("  ·  ".join(facts), (rect.x, rect.y + px(38)), room=room)


def _draw_legend(canvas: Canvas, rect: Rect, session: Session) -> int:
    """Returns the legend's left end."""
    px, scale, left = canvas.px, colour_scale(session), rect.right
    if scale is not None:
        bar = Rect(rect.right - px(190), rect.y + px(24), px(190), px(8))
        canvas.text(scale.quantity.label, (bar.x, bar.y - px(10)), colour=theme.TEXT, size=10)
        draw_colour_bar(canvas, bar, scale)
        left = bar.x - px(20)
    if scale is None or len(session.controllers) > 1:
        for index in sorted(session.controllers, reverse=True):
            label = canvas.text(spec_of(index).name, (left, rect.y + px(28)), "midright", size=10)
            canvas.disc(label.x - px(8), label.centery, px(4), theme.CONTROLLER_COLOURS[index])
            left = label.x - px(24)
    return left


def transport_parts(canvas: Canvas, rect: Rect) -> tuple[Rect, Rect]:
    """The play button and the timeline."""
    px = canvas.px
    button = Rect(rect.x, rect.centery - px(12), px(24), px(24))
    return button, Rect(rect.x + px(200), rect.centery - px(10), rect.w - px(430), px(20))


def draw_transport(canvas: Canvas, rect: Rect, session: Session, in_window: bool) -> None:
    """The clock, the timeline and the playback rate."""
    px, source, y = canvas.px, session.source, rect.centery
    button, track = transport_parts(canvas, rect)
    if in_window:
        _draw_button(canvas, button, is_playing=not (session.is_paused or session.is_at_end))
    now, end = clock_text(session.time, session.rate < 10), clock_text(session.period[1])
    if not session.view.time.unit:
        now, end = (
            f"t = {session.view.time(session.time):.2f}",
            f"{session.view.time(session.period[1]):.4g}",
        )
    x = button.right + px(10) if in_window else rect.x
    clock = canvas.text(now, (x, y), colour=theme.TEXT, size=14, bold=True, room=track.x - x)
    canvas.text(f"/ {end}", (clock.right + px(7), y), room=max(1, track.x - clock.right - px(14)))
    _draw_timeline(canvas, track, session)
    if in_window or not session.is_paused:
        at = track.right + px(16), y
        label = canvas.text(f"{session.rate:g}×", at, colour=theme.TEXT, size=14, bold=True)
        canvas.text("" if in_window else "real time", (label.right + px(5), y))
    if not in_window:
        canvas.text("avsim", rect.midright, "midright", theme.FAINT, bold=True)
        return
    hint = canvas.text("H for keys", rect.midright, "midright", theme.FAINT)
    state = ("LIVE", theme.GOOD) if isinstance(source, Live) else ("REPLAY", theme.ACCENT)
    state = ("COMPUTING", theme.OVERLAY) if session.is_behind else state
    canvas.text(state[0], (hint.x - px(12), y), "midright", state[1], 10, bold=True)


def _draw_button(canvas: Canvas, rect: Rect, is_playing: bool) -> None:
    x, y, unit = rect.centerx, rect.centery, canvas.zoom
    canvas.disc(x, y, rect.w / 2, theme.RAISED)
    if is_playing:
        canvas.boxes(x + unit * np.array([-3, 3]), y, 1.5 * unit, 5 * unit, 0, 1, colour=theme.TEXT)
    else:
        corners = x + unit * np.array([-3, 5, -3, -3]), y + unit * np.array([-5, 0, 5, -5])
        canvas.polygon(*corners, theme.TEXT)
        canvas.curve(*corners, theme.TEXT)


def _draw_timeline(canvas: Canvas, track: Rect, session: Session) -> None:
    source, y = session.source, track.centery

    def column(time: float) -> float:
        return float(np.interp(time, session.period, (track.left, track.right)))

    first, last = column(source.times[0]), column(source.times[-1])
    parts = ((track.left, track.right), (first, last), (first, column(session.time)))
    for (left, right), colour in zip(
        parts, (theme.RAISED, theme.BORDER, theme.ACCENT), strict=True
    ):
        canvas.segments((left, y), (right, y), colour, 4)
    times = [event.time for event in source.scenario.events] if source.scenario else []
    marks = [column(time) for time in times if session.period[0] <= time <= session.period[1]]
    canvas.boxes(np.array(marks), y, canvas.zoom, canvas.px(6), 0, 1, colour=theme.ZONE)
    if source.ending and source.times[-1] <= session.period[1]:
        canvas.boxes(last, y, 1.5 * canvas.zoom, canvas.px(8), 0, 1, colour=theme.ALARM)
    canvas.disc(column(session.time), y, canvas.px(6), theme.TEXT)
