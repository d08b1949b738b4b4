"""What is drawn over the road: why a run ended, passing notes, and the key help."""

from pygame import Rect

from avsim_viz._viewer import incidents, theme
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.session import Session

KEYS = (
    ("Space", "pause or play"),
    ("←  →", "one recorded frame back or on"),
    ("↑  ↓", "play faster or slower"),
    ("Home  End", "first or last frame; or drag the timeline"),
    ("Wheel  +  −", "zoom"),
    ("Drag", "pan; or click the overview strip"),
    ("0", "show the whole road"),
    ("F", "fix the view to the road, a set speed or the traffic"),
    ("Click  Tab", "choose a vehicle, or the next one"),
    ("V", "follow the chosen vehicle"),
    ("C", "colour by speed, set speed, acceleration, density or controller"),
    ("D", "density or speed in the diagram"),
    ("P", "hide or show the charts"),
    ("G", "live: sliders for the controller's other gains"),
    ("B", "live: brake the chosen vehicle"),
    ("S", "live: save as a scenario that replays this session"),
    ("H", "this help"),
    ("Esc", "close the help, or let go of the vehicle"),
    ("Q", "quit"),
)
_ENDINGS = {"collision": "Collision", "failed": "The run failed", "incomplete": "Incomplete run"}


def draw_ending(canvas: Canvas, area: Rect, session: Session, strips: list[Strip]) -> None:
    """Say why the frames stop short, once the last one is on show."""
    ending = session.source.ending
    if ending is not None and session.is_at_end:
        colour = theme.OVERLAY if ending.kind == "incomplete" else theme.ALARM
        rect = _banner_rect(canvas, area, ending.text, has_heading=True)
        # Out of the way of a collision in the lower rows.
        is_low = any(
            y > area.centery for strip in strips for _, y, *_ in incidents.places(strip, session)
        )
        rect.y = area.y + canvas.px(4) if is_low else area.bottom - rect.h - canvas.px(4)
        _draw_banner(canvas, rect, ending.text, colour, _ENDINGS[ending.kind])


def draw_note(canvas: Canvas, area: Rect, text: str) -> None:
    """A passing message at the top of `area`."""
    rect = _banner_rect(canvas, area, text, has_heading=False)
    rect.top = area.top + canvas.px(4)
    _draw_banner(canvas, rect, text, theme.ACCENT, "")


def _banner_rect(canvas: Canvas, area: Rect, text: str, has_heading: bool) -> Rect:
    px = canvas.px
    lines = canvas.wrapped(text, min(px(640), area.w - px(40)), 12)[:4]
    width = max(px(130), *(canvas.width_of(line, 12) for line in lines)) + px(28)
    width = min(width, area.w)
    return Rect(area.centerx - width // 2, 0, width, px(14 + 18 * len(lines) + 20 * has_heading))


def _draw_banner(canvas: Canvas, rect: Rect, text: str, colour: theme.Colour, heading: str) -> None:
    px, y = canvas.px, rect.y + canvas.px(16)
    canvas.card(rect, theme.RAISED, colour)
    if heading:
        canvas.text(heading, (rect.centerx, y), "center", colour, 13, bold=True)
        y += px(20)
    for n, line in enumerate(canvas.wrapped(text, rect.w - px(28), 12)[:4]):
        canvas.text(line, (rect.centerx, y + n * px(18)), "center", theme.TEXT, 12, room=rect.w)


def draw_help(canvas: Canvas) -> None:
    """The keys, over everything else."""
    px = canvas.px
    rect = Rect(0, 0, px(540), px(58 + 21 * len(KEYS)))
    rect.center = canvas.rect.center
    canvas.card(rect, theme.RAISED, theme.BORDER)
    at = rect.x + px(22), rect.y + px(24)
    canvas.text("Keys and mouse", at, colour=theme.TEXT, size=14, bold=True)
    for n, (key, meaning) in enumerate(KEYS):
        y = rect.y + px(54 + 21 * n)
        canvas.text(key, (at[0], y), colour=theme.ACCENT, size=12, bold=True)
        canvas.text(meaning, (rect.x + px(140), y), colour=theme.TEXT, size=12)
