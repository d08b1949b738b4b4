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
from avsim_viz._viewer.picture import FOLLOWED_SPAN, Screen
from avsim_viz._viewer.reference import CAPTIONS
from avsim_viz._viewer.sliders import Slider, slider_parts
from avsim_viz._viewer.vehicles import vehicle_at

Pixel = tuple[int, int]

_ZOOM = 1.3
_NOTE_SECONDS = 4.0
_CLICK_PIXELS = 4  # A press that moves further is a drag.


class Controls:
    """Turns pygame's events into changes of a stage. `picture` is the one under the pointer."""

    def __init__(self, screen: Screen) -> None:
        self.screen, self.stage = screen, screen.stage
        self.picture, self.session = screen.pictures[0], screen.stage.sessions[0]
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
        for picture in self.screen.pictures if hasattr(event, "pos") and not self._drag else ():
            if picture.area.collidepoint(event.pos):
                self.picture, self.session = picture, picture.session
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
        for other in self.stage.sessions:  # Both roads are seen alike, where they can be.
            if not (self.session.is_following or other.is_following):
                other.camera.match(self.session.camera)

    def draw(self) -> None:
        """The picture, with the passing note and the help over it."""
        source, canvas = self.session.source, self.picture.canvas
        if isinstance(source, Live) and source.refusals:
            self._say(source.refusals.pop(0))
        self.screen.draw()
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
                self.stage.step(1 if key == pygame.K_RIGHT else -1)
            case pygame.K_UP:
                self.stage.rate = rate_above(self.stage.rate * 1.01)
            case pygame.K_DOWN:
                self.stage.rate = rate_below(self.stage.rate * 0.99)
            case pygame.K_HOME | pygame.K_END:
                last = max(each.source.times[-1] for each in self.stage.sessions)
                self.stage.seek(float(source.times[0] if key == pygame.K_HOME else last))
            case "+" | "=" | "-":
                self._zoom(1 / _ZOOM if key == "-" else _ZOOM, None)
            case "0":
                session.is_following, session.camera.is_fitted = False, True
            case pygame.K_f:
                self._next_reference()
            case pygame.K_g:
                sliders = self.picture.sliders
                sliders[1:] = [*sliders[3:], *sliders[1:3]]
            case pygame.K_TAB:
                self._choose_next(-1 if event.mod & pygame.KMOD_SHIFT else 1)
            case pygame.K_v:
                self._toggle_following()
            case pygame.K_c:
                self.stage.colouring = _next(COLOURINGS, self.stage.colouring)
            case pygame.K_d:
                self.stage.field = _next(("density", "speed"), self.stage.field)
            case pygame.K_p:
                self.stage.has_charts = not self.stage.has_charts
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
        play, timeline = chrome.transport_parts(canvas, self.screen.transport)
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
            if value is not None and not slider.gain.is_event:
                session.restart({slider.gain.key: slider.gain.written(value)})
                self._say(f"The run starts again with this {slider.quantity.name.lower()}.")
            elif value is not None and self._can_change():
                session.change(slider.gain.event(value))
        self._is_click = False

    def _scrub(self, pixel: Pixel) -> None:
        _, track = chrome.transport_parts(self.picture.canvas, self.screen.transport)
        self.stage.seek(float(np.interp(_share(track, pixel), (0, 1), self.stage.period)))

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
        stage, is_over = self.stage, self.stage.is_at_end
        stage.is_paused = not (is_over or stage.is_paused)
        stage.seek(stage.start if is_over else stage.time)

    def _next_reference(self) -> None:
        sessions = self.stage.sessions
        names = [n for n in CAPTIONS if all(n in each.references.names for each in sessions)]
        name = _next(names, self.session.reference) if self.session.reference in names else names[0]
        for session in sessions:
            session.set_reference(name)
        self._say(f"The view is {CAPTIONS[name]}.")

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
        elif self.stage.is_shared:
            self._say("Two runs side by side cannot be changed. Watch one alone.")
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
