"""What surrounds the road: the header with its legend, and the timeline."""

from typing import Any

import numpy as np
from pygame import Rect

from avsim._results import spec_of
from avsim_viz._viewer import incidents, theme
from avsim_viz._viewer.axes import draw_colour_bar
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.readings import mean_speed
from avsim_viz._viewer.reference import CAPTIONS
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.stage import Stage
from avsim_viz._viewer.ticks import clock_text
from avsim_viz._viewer.vehicles import colour_scale
from avsim_viz._words import counted, is_whole


def draw_header(canvas: Canvas, rect: Rect, session: Session, caveats: list[str]) -> None:
    """The title, what is on show, and what the vehicles' colours mean."""
    px, source, count = canvas.px, session.source, len(session.scene.frame)
    left, below = _draw_legend(canvas, rect, session)
    title = source.title or ("Untitled scenario" if source.scenario else "Recorded traffic")
    at, room = (rect.x, rect.y + px(18)), left - rect.x - px(16)
    canvas.text(title, at, colour=theme.TEXT, size=16, bold=True, room=room)
    noun = "vehicle" if is_whole(source.mass) else "particle"
    facts = [counted(count, noun)]
    facts += [spec_of(n).name for n in session.controllers if len(session.controllers) == 1]
    facts += _means(session)
    facts += [f"ring of {source.road.ring:,.6g} m"] if source.road.ring else []
    is_following = session.is_following and session.scene.chosen is not None
    followed = f"following vehicle {session.chosen}"
    facts += [followed if is_following else f"view {CAPTIONS[session.reference]}", *caveats]
    canvas.text("  ·  ".join(facts), (rect.x, rect.y + px(38)), room=below - rect.x)


def _means(session: Session) -> list[str]:
    """The mean speed, and on a ring the flow, for a picture that has no charts to tell them."""
    source, frame, view = session.source, session.scene.frame, session.view
    speed, ring = mean_speed(frame), source.road.ring
    if session.stage.has_charts or not view.time.unit or np.isnan(speed):
        return []
    flow = [view.flow.text(speed * len(frame) * source.mass / ring)] if ring else []
    return [f"mean {view.speed(speed):.0f} km/h", *flow]


def _draw_legend(canvas: Canvas, rect: Rect, session: Session) -> tuple[int, int]:
    """Gives the left ends of the legend's two rows."""
    px, scale, left, y = canvas.px, colour_scale(session), rect.right, rect.y + canvas.px(18)
    if scale is not None and session is session.stage.sessions[0]:  # It holds for both.
        bar = Rect(rect.right - px(190), rect.y + px(24), px(190), px(8))
        canvas.text(scale.quantity.label, (bar.x, bar.y - px(10)), colour=theme.TEXT, size=10)
        draw_colour_bar(canvas, bar, scale)
        left = bar.x - px(20)
    below = left
    for text, colour in incidents.legend(session)[::-1]:
        label = canvas.text(text, (left, y), "midright", size=10)
        canvas.ellipse((label.x - px(9), y), px(4), px(4), colour, 1.6)
        left = label.x - px(26)
    if scale is None or len(session.controllers) > 1:
        for index in sorted(session.controllers, reverse=True):
            label = canvas.text(spec_of(index).name, (left, y), "midright", size=10)
            canvas.disc(label.x - px(8), y, px(4), theme.CONTROLLER_COLOURS[index])
            left = label.x - px(24)
    return left, below


def transport_parts(canvas: Canvas, rect: Rect) -> tuple[Rect, Rect]:
    """The play button and the timeline."""
    px = canvas.px
    button = Rect(rect.x, rect.centery - px(12), px(24), px(24))
    return button, Rect(rect.x + px(200), rect.centery - px(10), rect.w - px(430), px(20))


def draw_transport(canvas: Canvas, rect: Rect, stage: Stage, in_window: bool) -> None:
    """The clock, the timeline and the playback rate."""
    px, view, y = canvas.px, stage.sessions[0].view, rect.centery
    button, track = transport_parts(canvas, rect)
    if in_window:
        _draw_button(canvas, button, is_playing=not (stage.is_paused or stage.is_at_end))
    now, end = clock_text(stage.time, stage.rate < 10), clock_text(stage.period[1])
    if not view.time.unit:
        now, end = (
            f"t = {view.time(stage.time):.2f}",
            f"{view.time(stage.period[1]):.4g}",
        )
    x = button.right + px(10) if in_window else rect.x
    clock = canvas.text(now, (x, y), colour=theme.TEXT, size=14, bold=True, room=track.x - x)
    canvas.text(f"/ {end}", (clock.right + px(7), y), room=max(1, track.x - clock.right - px(14)))
    _draw_timeline(canvas, track, stage)
    if in_window or not stage.is_paused:
        at = track.right + px(16), y
        label = canvas.text(f"{stage.rate:g}×", at, colour=theme.TEXT, size=14, bold=True)
        canvas.text("" if in_window else "real time", (label.right + px(5), y))
    if not in_window:
        canvas.text("avsim", rect.midright, "midright", theme.FAINT, bold=True)
        return
    hint = canvas.text("H for keys", rect.midright, "midright", theme.FAINT)
    is_live = any(isinstance(session.source, Live) for session in stage.sessions)
    state = ("LIVE", theme.GOOD) if is_live else ("REPLAY", theme.ACCENT)
    state = ("COMPUTING", theme.OVERLAY) if stage.is_behind else state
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


def _draw_timeline(canvas: Canvas, track: Rect, stage: Stage) -> None:
    sources, y = [session.source for session in stage.sessions], track.centery

    def column(time: Any) -> Any:
        return np.interp(time, stage.period, (track.left, track.right))

    def mark(times: Any, width: float, height: int, colour: theme.Colour) -> None:
        times = np.asarray(times, dtype=float)
        places = column(times[(times >= stage.period[0]) & (times <= stage.period[1])])
        canvas.boxes(
            np.unique(places.round()),
            y,
            width * canvas.zoom,
            canvas.px(height),
            0,
            1,
            colour=colour,
        )

    first, last = column(sources[0].times[0]), column(max(each.times[-1] for each in sources))
    parts = ((track.left, track.right), (first, last), (first, column(stage.time)))
    for (left, right), colour in zip(
        parts, (theme.RAISED, theme.BORDER, theme.ACCENT), strict=True
    ):
        canvas.segments((left, y), (right, y), colour, 4)
    for source in sources:
        mark(
            [event.time for event in source.scenario.events] if source.scenario else [],
            1,
            6,
            theme.ZONE,
        )
        mark(source.contacts.times[:: 1 + len(source.contacts.times) // 2000], 0.6, 5, theme.ALARM)
        mark(source.times[-1:] if source.ending else [], 1.5, 8, theme.ALARM)
    canvas.disc(column(stage.time), y, canvas.px(6), theme.TEXT)
