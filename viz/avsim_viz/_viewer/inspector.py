"""The chosen vehicle: its state, neighbours, safety ellipse and the forces on it."""

import math

import numpy as np
from pygame import Rect

from avsim._results import Forces, spec_of
from avsim_viz._view import number
from avsim_viz._viewer import theme
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.source import row_of

# An arrow for 1 m/s² has the longer of these lengths. It grows as the square root of the force, so
# that weak ones show too, and no further than for `_STRONGEST` m/s².
_ARROW_PIXELS, _ARROW_METRES = 36, 8.0
_STRONGEST = 6.0
_MOST_LINES = 8  # To the nearest of those that a controller sees.


class Inspector:
    """Its numbers are those of the last recorded frame: a stiff force cannot be interpolated."""

    def __init__(self) -> None:
        self._forces: Forces | None = None
        self._row: int | None = None  # In the recorded frame, whose rows the scene's frame shares.
        self._subject: object = None

    def read(self, session: Session) -> None:
        """Take up the chosen vehicle in the session's scene."""
        source, frame = session.source, session.scene.recorded
        if self._subject == (
            subject := (session.chosen, frame.time, source.changed_at, session.history.rewinds)
        ):
            return
        self._subject, self._row = subject, row_of(frame, session.chosen)
        self._forces = None if self._row is None else source.forces(frame, self._row)

    def mark_region(self, canvas: Canvas, strip: Strip, session: Session) -> None:
        """What lies under the vehicles: the ellipses, and a line to each neighbour."""
        frame, forces, ring = session.scene.frame, self._forces, session.source.road.ring
        if forces is None or self._row is None:
            return
        near = forces.neighbours[: None if self._has_forces(session) else _MOST_LINES]
        ahead = frame.x[near] - frame.x[self._row]
        ahead = (ahead + ring / 2) % ring - ring / 2 if ring else ahead
        for x, y in self._places(strip, session, max(forces.range_ellipse[0], 100.0)):
            ends = x + ahead * strip.scale, strip.across(frame.y[near])
            canvas.segments((x, y), ends, theme.FAINT)
            for axes, colour, dash in (
                (forces.range_ellipse, theme.MUTED, 1),
                (forces.safety_ellipse, theme.TEXT, 0),
            ):
                along, across = np.multiply(axes, strip.scale)
                if across:
                    canvas.ellipse((x, y), along, across, colour, 1.1, dash)
                elif along:  # The region is a distance either way.
                    road = session.source.road
                    reach = road.width / 2 if road.layout.has_width else 1.0
                    sides, half = x + np.array([-along, along]), canvas.px(5) + reach * strip.scale
                    middle = strip.middle
                    canvas.segments((sides, middle - half), (sides, middle + half), colour)

    def mark_forces(self, canvas: Canvas, strip: Strip, session: Session) -> None:
        """What lies over the vehicles: an arrow for each force, or else a ring."""
        if self._row is None:
            return
        frame, row = session.scene.frame, self._row
        unit = max(canvas.px(_ARROW_PIXELS), _ARROW_METRES * strip.scale)
        for x, y in self._places(strip, session, unit * _STRONGEST**0.5 / strip.scale):
            if not self._has_forces(session):
                radius = 0.7 * np.fmax(frame.length[row], 4.0) * strip.scale + canvas.px(3)
                canvas.ellipse((x, y), radius, radius, theme.TEXT, 1.4)
                continue
            for n, (name, colour) in enumerate(theme.FORCES.items()):
                force = complex(*getattr(self._forces, name)).conjugate()
                if not 0.005 <= abs(force) < math.inf:
                    continue
                length = unit * min(abs(force), _STRONGEST) ** 0.5
                # Arrows in single file would hide each other.
                shift = 0 if session.source.road.layout.has_width else canvas.px(4) * (n - 1)
                tip = complex(x, y + shift) + force / abs(force) * length
                canvas.arrow((x, y + shift), (tip.real, tip.imag), theme.BACKGROUND, 3.6)
                canvas.arrow((x, y + shift), (tip.real, tip.imag), colour, 1.8)

    def draw(self, canvas: Canvas, rect: Rect, session: Session) -> None:
        """The numbers: as a card among the charts, and without the charts as one line."""
        px, title = canvas.px, f"Vehicle {session.chosen}"
        if session.stage.has_charts:
            canvas.card(rect, border=theme.BORDER)
        area = rect.inflate(-px(24), 0) if session.stage.has_charts else rect
        y = rect.y + px(15) if session.stage.has_charts else rect.centery
        name = canvas.text(
            title, (area.x, y), "midleft", theme.TEXT, 12, bold=True, room=area.w / 2
        )
        rest = Rect(name.right + px(10), y, area.right - name.right - px(10), 0)
        if self._row is None:
            canvas.text("is not on the road", rest.topleft, room=rest.w)
        elif session.stage.has_charts:
            frame = session.scene.recorded
            time = session.view.time
            when = f"{frame.time:g} s" if time.unit else f"t = {time(frame.time):.4g}"
            text = f"{spec_of(frame.controller[self._row]).name}, at {when}"
            canvas.text(text, rest.topleft, size=10, room=rest.w)
            self._draw_tables(canvas, Rect(area.x, y + px(12), area.w, area.h - px(33)), session)
        else:
            self._draw_line(canvas, rest, session)

    def state(self, session: Session) -> list[tuple[str, str]]:
        """Names and values of what is known of the chosen vehicle."""
        frame, row, view = session.scene.recorded, self._row, session.view
        assert row is not None
        acceleration = view.acceleration
        facts = [("speed", view.speed.text(frame.speed[row], 4))]
        if np.isfinite(frame.set_speed[row]):
            facts.append(("set speed", view.speed.text(frame.set_speed[row], 4)))
        value = f"{_signed(acceleration(frame.acceleration[row]))} {acceleration.unit}"
        if np.isfinite(frame.acceleration[row]):
            facts.append(("acceleration", value))
        if np.isfinite(frame.command[row]) and not self._has_forces(session):
            facts.append(
                ("command", f"{_signed(acceleration(frame.command[row]))} {acceleration.unit}")
            )
        if frame.guarded is not None:
            facts.append(("guard", "changes the command" if frame.guarded[row] else "lets it pass"))
        x, ring = frame.x[row], session.source.road.ring
        facts.append(("road position", f"{number(x % ring if ring else x, 4)} m"))
        if session.source.road.layout.has_width:
            facts.append(("from the centre", f"{_signed(frame.y[row])} m"))
            facts.append(("heading", f"{_signed(math.degrees(frame.heading[row]))}°"))
        elif math.isfinite(spacing := _spacing(frame.x, row, session.source.road.ring)):
            facts.append(("spacing ahead", f"{number(spacing)} m"))
        if self._forces is not None:
            ids = ", ".join(map(str, frame.vehicle[self._forces.neighbours][:12]))
            verb = "sees" if session.source.road.layout.has_width else "follows"
            facts.append(("reacts to" if self._has_forces(session) else verb, ids or "nobody"))
        return facts

    def _draw_tables(self, canvas: Canvas, rect: Rect, session: Session) -> None:
        px, has_forces, facts = canvas.px, self._has_forces(session), self.state(session)
        pitch = rect.h / (max(len(facts), 7) + 5.5 if has_forces else max(len(facts), 8.9))
        for n, (name, value) in enumerate(facts):
            y = rect.y + pitch * (n + 0.6)
            room = rect.right - canvas.text(name, (rect.x, y)).right - px(12)
            canvas.text(value, (rect.right, y), "midright", theme.TEXT, room=room)
        if not has_forces:
            return
        y, quantity = rect.y + pitch * (len(facts) + 0.9), session.view.acceleration
        canvas.fill((rect.x, y - 0.6 * pitch, rect.w, 1), theme.BORDER)
        columns = (rect.right - px(62), rect.right)[-session.source.road.layout.axes :]
        canvas.text(f"Forces ({quantity.unit or '–'})", (rect.x, y), colour=theme.TEXT)
        for x, heading in zip(columns, ("along", "across"), strict=False):
            canvas.text(heading, (x, y), "midright")
        for name, colour in self._force_colours(session):
            y += pitch
            canvas.arrow((rect.x, y), (rect.x + px(14), y), colour, 1.6)
            canvas.text(name, (rect.x + px(22), y), colour=colour)
            for x, part in zip(columns, getattr(self._forces, name), strict=False):
                canvas.text(_signed(quantity(part)), (x, y), "midright", theme.TEXT)

    def _draw_line(self, canvas: Canvas, rect: Rect, session: Session) -> None:
        px, right = canvas.px, rect.right
        for name, colour in self._force_colours(session)[::-1]:
            right = canvas.text(name, (right, rect.y), "midright", colour).x - px(30)
            canvas.arrow((right + px(12), rect.y), (right + px(25), rect.y), colour, 1.6)
        text = "  ·  ".join(" ".join(fact) for fact in self.state(session)[:2])
        canvas.text(text, rect.topleft, room=max(1, right - rect.x))

    def _force_colours(self, session: Session) -> list[tuple[str, theme.Colour]]:
        count = (2 + session.source.road.layout.axes) * self._has_forces(session)
        return list(theme.FORCES.items())[:count]

    def _has_forces(self, session: Session) -> bool:
        controller = session.scene.recorded.controller[self._row]
        return self._forces is not None and spec_of(int(controller)).has_forces

    def _places(self, strip: Strip, session: Session, reach: float) -> list[tuple[float, float]]:
        """The pixels at which the chosen vehicle is within `reach` metres of a strip."""
        frame, row = session.scene.frame, self._row
        assert row is not None
        _, columns = strip.visible(frame.x[[row]] - session.scene.offset, reach)
        y = frame.y.item(row)
        return [(x, strip.across(0.0 if math.isnan(y) else y)) for x in columns.tolist()]


def _spacing(x: np.ndarray, row: int, ring: float) -> float:
    """From centre to centre."""
    ahead = (x - x[row]) % ring if ring else x - x[row]
    return float(ahead[ahead > 0].min(initial=ring or math.inf))


def _signed(value: float) -> str:
    if not abs(value) < 1e4:
        return number(value)
    return f"{value:+.2f}".replace("-", "−") if abs(value) >= 0.005 else "0.00"
