"""What the keys and the mouse do."""

import itertools
import time as clock
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pygame
from pygame import Rect
from pygame.event import Event

from avsim import InputError, save_scenario
from avsim._results import Brake
from avsim_viz._viewer import banners, chrome
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import COLOURINGS
from avsim_viz._viewer.pace import rate_above, rate_below
from avsim_viz._viewer.picture import FOLLOWED_SPAN, Picture
from avsim_viz._viewer.reference import CAPTIONS
from avsim_viz._viewer.sliders import Slider, slider_parts
from avsim_viz._viewer.vehicles import vehicle_at

Pixel = tuple[int, int]

_ZOOM = 1.3
_NOTE_SECONDS = 4.0
_CLICK_PIXELS = 4  # A press that moves further is a drag.


class Controls:
    """Turns pygame's events into changes of a picture's session."""

    def __init__(self, picture: Picture) -> None:
        self.picture, self.session = picture, picture.session
        self.is_running, self.shows_help = True, False
        self._note = ("", 0.0)
        self._pointer = self._pressed = (0, 0)
        self._drag: Callable[[Pixel], None] | None = None
        self._is_click = False

    @property
    def is_scrubbing(self) -> bool:
        """Whether the mouse holds the timeline, so that time must not pass."""
        return self._drag == self._scrub

    def handle(self, event: Event) -> None:
        """Act on one event."""
        if event.type == pygame.QUIT:
            self.is_running = False
        elif event.type == pygame.KEYDOWN:
            self._press_key(event)
        elif event.type == pygame.MOUSEWHEEL:
            self._zoom(_ZOOM**event.y, self._pointer)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._press(event.pos)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
            self._release(event.pos)
        elif event.type == pygame.MOUSEMOTION:
            if self._drag:
                self._drag(event.pos)
            self._pointer = event.pos

    def draw(self) -> None:
        """The picture, with the passing note and the help over it."""
        source, canvas = self.session.source, self.picture.canvas
        if isinstance(source, Live) and source.refusals:
            self._say(source.refusals.pop(0))
        self.picture.draw()
        if clock.monotonic() < self._note[1]:
            banners.draw_note(canvas, self.picture.layout.header, self._note[0])
        if self.shows_help:
            banners.draw_help(canvas)

    def _press_key(self, event: Event) -> None:
        session, source = self.session, self.session.source
        # Signs and digits go by the character, which lies on different keys in different countries.
        key = event.unicode if event.unicode in ("+", "=", "-", "0", "?") else event.key
        match key:
            case pygame.K_SPACE:
                self._toggle_play()
            case pygame.K_LEFT | pygame.K_RIGHT:
                session.step(1 if key == pygame.K_RIGHT else -1)
            case pygame.K_UP:
                session.rate = rate_above(session.rate * 1.01)
            case pygame.K_DOWN:
                session.rate = rate_below(session.rate * 0.99)
            case pygame.K_HOME | pygame.K_END:
                session.seek(float(source.times[0 if key == pygame.K_HOME else -1]))
            case "+" | "=" | "-":
                self._zoom(1 / _ZOOM if key == "-" else _ZOOM, None)
            case "0":
                session.is_following, session.camera.is_fitted = False, True
            case pygame.K_f:
                session.set_reference(_next(session.references.names, session.reference))
                self._say(f"The view is {CAPTIONS[session.reference]}.")
            case pygame.K_TAB:
                self._choose_next(-1 if event.mod & pygame.KMOD_SHIFT else 1)
            case pygame.K_v:
                self._toggle_following()
            case pygame.K_c:
                session.colouring = _next(COLOURINGS, session.colouring)
            case pygame.K_d:
                session.field = _next(("density", "speed"), session.field)
            case pygame.K_p:
                session.has_charts = not session.has_charts
            case pygame.K_b:
                self._brake()
            case pygame.K_s:
                self._save()
            case pygame.K_h | pygame.K_F1 | "?":
                self.shows_help = not self.shows_help
            case pygame.K_ESCAPE if self.shows_help:
                self.shows_help = False
            case pygame.K_ESCAPE:
                session.choose(None)
            case pygame.K_q:
                self.is_running = False

    def _press(self, pixel: Pixel) -> None:
        picture, canvas, layout = self.picture, self.picture.canvas, self.picture.layout
        self._pointer = self._pressed = pixel
        self.shows_help, self._is_click = False, layout.road.collidepoint(pixel)
        play, timeline = chrome.transport_parts(canvas, layout.transport)
        buttons = [(play, self._toggle_play)]
        drags: list[tuple[Rect, Callable[[Pixel], None]]]
        drags = [(timeline, self._scrub), (layout.overview, self._jump), (layout.road, self._pan)]
        if picture.sliders:
            tracks, brake, save = slider_parts(canvas, layout.sliders)
            buttons += [(brake, self._brake), (save, self._save)]
            drags += zip(tracks, map(_holder, picture.sliders, tracks), strict=False)
        for rect, action in buttons:
            if rect.collidepoint(pixel):
                action()
        for rect, drag in drags:
            if rect.inflate(canvas.px(14), 0).collidepoint(pixel):
                self._drag = drag
                drag(pixel)

    def _release(self, pixel: Pixel) -> None:
        picture, session, self._drag = self.picture, self.session, None
        if self._is_click:
            row = vehicle_at(picture.strips, picture.bodies, pixel, picture.canvas.px(10))
            session.choose(None if row is None else session.scene.frame.vehicle[row])
        for slider in picture.sliders:
            value, slider.held = slider.held, None
            if value is not None and self._can_change():
                session.change(slider.event(value))
        self._is_click = False

    def _scrub(self, pixel: Pixel) -> None:
        source = self.session.source
        _, track = chrome.transport_parts(self.picture.canvas, self.picture.layout.transport)
        self.session.seek(source.start + _share(track, pixel) * (source.end - source.start))

    def _jump(self, pixel: Pixel) -> None:
        (low, high), camera = self.session.extent, self.session.camera
        if not camera.is_fitted:
            self.session.is_following = False
            camera.pan(
                low + _share(self.picture.layout.overview, pixel) * (high - low) - camera.centre
            )

    def _pan(self, pixel: Pixel) -> None:
        self._is_click &= np.hypot(*np.subtract(pixel, self._pressed)) <= _CLICK_PIXELS
        if not self._is_click:
            self.session.is_following = False
            self.session.camera.pan((self._pointer[0] - pixel[0]) / self.picture.strips[0].scale)

    def _zoom(self, factor: float, pixel: Pixel | None) -> None:
        is_aimed = pixel and self.picture.layout.road.collidepoint(pixel)
        self.session.camera.zoom(factor, pixel if is_aimed else None)

    def _toggle_play(self) -> None:
        session = self.session
        if session.is_at_end:
            session.is_paused = False
            session.seek(float(session.source.times[0]))
        else:
            session.is_paused = not session.is_paused
            session.seek(session.time)

    def _toggle_following(self) -> None:
        session = self.session
        session.is_following = self._has_chosen() and not session.is_following
        if session.is_following and session.camera.is_fitted:
            session.camera.show(FOLLOWED_SPAN)

    def _choose_next(self, step: int) -> None:
        frame, row = self.session.scene.frame, self.session.scene.chosen
        if len(frame):
            order = np.argsort(-frame.x, kind="stable").tolist()
            place = 0 if row is None else (order.index(row) + step) % len(order)
            self.session.choose(frame.vehicle[order[place]])

    def _has_chosen(self) -> bool:
        if self.session.scene.chosen is None:
            self._say("Click a vehicle first.")
        return self.session.scene.chosen is not None

    def _can_change(self) -> bool:
        """Whether the run can be changed from the time on show. If not, a note says why."""
        if not isinstance(self.session.source, Live):
            self._say("A stored run cannot be changed. Watch its scenario instead.")
        elif self.session.is_at_end:
            self._say("The run is over. Go back in time to change it from there.")
        else:
            return True
        return False

    def _brake(self) -> None:
        if self._can_change() and self._has_chosen():
            event = Brake(vehicle=self.session.chosen)
            self.session.change(event)
            self._say(
                f"Vehicle {event.vehicle} brakes at {event.deceleration:g} m/s² for "
                f"{event.duration:g} s."
            )

    def _save(self) -> None:
        source = self.session.source
        if not isinstance(source, Live):
            self._say("A stored run holds its scenario already.")
            return
        source.settle()
        names = (Path(f"session-{number}.toml") for number in itertools.count(1))
        try:
            path = save_scenario(source.scenario, next(n for n in names if not n.exists()))
            self._say(f"Saved {path.resolve()}. Running it repeats this session.")
        except (InputError, OSError) as error:
            self._say(f"Not saved: {error}")

    def _say(self, text: str) -> None:
        self._note = text, clock.monotonic() + _NOTE_SECONDS


def _next(choices: tuple[str, ...] | list[str], current: str) -> str:
    return choices[(choices.index(current) + 1) % len(choices)]


def _share(track: Rect, pixel: Pixel) -> float:
    return min(max((pixel[0] - track.x) / track.w, 0.0), 1.0)


def _holder(slider: Slider, track: Rect) -> Callable[[Pixel], None]:
    def hold(pixel: Pixel) -> None:
        slider.held = slider.value(_share(track, pixel))

    return hold
