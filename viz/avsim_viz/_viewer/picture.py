"""The picture of a stage: an area for each session, above one timeline."""

import itertools

from pygame import Rect, Surface

from avsim_viz._viewer import banners, charts, chrome, incidents, theme
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.inspector import Inspector
from avsim_viz._viewer.layout import Layout, divide, lay_out
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import Options
from avsim_viz._viewer.road import draw_marks, draw_road, draw_signs
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.sliders import draw_sliders, sliders_for
from avsim_viz._viewer.stage import Stage
from avsim_viz._viewer.trails import Trails
from avsim_viz._viewer.vehicles import bodies_of, caveats, draw_vehicles

_LABEL_GAP = 24  # Under each row of road.
FOLLOWED_SPAN = 120.0  # Metres, unless the user gives a span.


class Screen:
    """Draws a stage on its `canvas`. What only a mouse could use is drawn `in_window` alone."""

    def __init__(self, stage: Stage, options: Options, in_window: bool) -> None:
        self.stage, self.in_window = stage, in_window
        self.canvas = Canvas(options.size)
        self.pictures = [Picture(self, session, options) for session in stage.sessions]

    @property
    def transport(self) -> Rect:
        """Where the clock and the timeline lie."""
        return divide(self.canvas, 1)[1]

    def draw(self) -> None:
        """Draw the scenes."""
        self.canvas.fill(self.canvas.rect, theme.BACKGROUND)
        for picture in self.pictures:
            picture.draw()
            if picture.area.y:
                self.canvas.fill((0, picture.area.y, self.canvas.rect.w, 1), theme.GRID)
        chrome.draw_transport(self.canvas, self.transport, self.stage, self.in_window)


class Picture:
    """Draws one session in its area of the screen."""

    def __init__(self, screen: Screen, session: Session, options: Options) -> None:
        self._screen, self.session = screen, session
        self.inspector, self._diagram, self._trails = Inspector(), charts.Diagram(), Trails()
        self._kept_charts: dict[int, Surface] = {}
        self._charts_layout: Layout | None = None
        self._turns = itertools.cycle(range(3))
        source, frame = session.source, session.scene.frame
        self.sliders = []
        if screen.in_window and isinstance(source, Live) and not session.stage.is_shared:
            self.sliders = sliders_for(source, frame.set_speed.max(initial=0.0))
        self._arrange()
        camera = session.camera
        span = options.span or (FOLLOWED_SPAN if session.is_following else None)
        if span is not None:
            camera.show(span)
        if options.centre is not None:
            camera.pan(options.centre - camera.centre)

    @property
    def canvas(self) -> Canvas:
        """The screen's."""
        return self._screen.canvas

    @property
    def area(self) -> Rect:
        """Its part of the canvas."""
        sessions = self.session.stage.sessions
        return divide(self.canvas, len(sessions))[0][sessions.index(self.session)]

    def draw(self) -> None:
        """Draw the session's scene."""
        session, canvas = self.session, self.canvas
        self._arrange()
        layout = self.layout
        self.inspector.read(session)
        self._trails.read(session, self.strips)
        for strip in self.strips:
            with canvas.clipped(strip.rect):
                self._draw_strip(strip)
        notes = caveats(self.bodies, session, self.strips[0].scale) + self._trails.caption
        chrome.draw_header(canvas, layout.header, session, notes)
        if session.stage.has_charts:
            charts.draw_overview(canvas, layout.overview, session, self.strips)
            self._draw_charts()
        if layout.inspector:
            self.inspector.draw(canvas, layout.inspector, session)
        if self.sliders:
            values = session.source.gains(session.time + session.lead)
            draw_sliders(canvas, layout.sliders, self.sliders, values)
        banners.draw_ending(canvas, layout.road, session, self.strips)

    def _arrange(self) -> None:
        session, canvas, camera = self.session, self.canvas, self.session.camera
        has_inspector = session.chosen is not None
        self.layout = lay_out(
            canvas, self.area, session.stage.has_charts, bool(self.sliders), has_inspector
        )
        scene = session.scene
        row = scene.chosen if session.is_following else None
        followed = None if row is None else scene.frame.x[row] - scene.offset
        camera.place(self.layout.road, canvas.px(_LABEL_GAP), session.extent, followed)
        self.strips = camera.strips()
        self.bodies = bodies_of(session, self.strips[0].scale)

    def _draw_charts(self) -> None:
        """A playing window renews one chart in each frame, and copies the others."""
        session, canvas, layout = self.session, self.canvas, self.layout
        if not session.stage.is_hurried or layout != self._charts_layout:
            self._kept_charts, self._charts_layout = {}, layout
        self._kept_charts.pop(next(self._turns), None)
        panels = (layout.profiles, layout.diagram, layout.gauge)
        drawers = (charts.draw_profiles, self._diagram.draw, charts.draw_gauge)
        for n, (panel, draw) in enumerate(zip(panels, drawers, strict=True)):
            if n in self._kept_charts:
                canvas.surface.blit(self._kept_charts[n], panel)
            elif panel:
                draw(canvas, panel, session)
                self._kept_charts[n] = canvas.surface.subsurface(panel).copy()

    def _draw_strip(self, strip: Strip) -> None:
        session, canvas = self.session, self.canvas
        draw_road(canvas, strip, session)
        draw_marks(canvas, strip, session, draw_signs(canvas, strip, session))
        self._trails.draw(canvas, strip, self.bodies)
        self.inspector.mark_region(canvas, strip, session)
        draw_vehicles(canvas, strip, self.bodies, session)
        self.inspector.mark_forces(canvas, strip, session)
        incidents.mark(canvas, strip, session)
