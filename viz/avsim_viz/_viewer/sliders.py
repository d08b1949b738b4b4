"""The sliders with which a live run's set speed and gains are changed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pygame import Rect

from avsim import Scenario
from avsim._results import Gains, SetSpeed
from avsim_viz._view import Quantity
from avsim_viz._viewer import theme
from avsim_viz._viewer.canvas import Canvas

_GAIN_RANGE = 10.0  # Either way from the scenario's value.


@dataclass
class Slider:
    """One key of `[controller]`."""

    key: str
    quantity: Quantity
    low: float
    high: float
    is_log: bool
    held: float | None = None  # The value under the mouse while the knob is dragged.

    def share(self, value: float) -> float:
        """How far along the slider a value lies."""
        warp = np.log if self.is_log else np.asarray
        return float(np.interp(warp(value), warp((self.low, self.high)), (0.0, 1.0)))

    def value(self, share: float) -> float:
        """The value at a `share` of the slider, rounded to the digits that are shown."""
        share = min(max(share, 0.0), 1.0)
        value = self.low + share * (self.high - self.low)
        value = self.low * (self.high / self.low) ** share if self.is_log else value
        return round(float(f"{self.quantity(value):.3g}") * self.quantity.size, 12)

    def event(self, value: float) -> Any:
        """The scenario's event that sets this value."""
        return (SetSpeed if self.key == "set_speed" else Gains).model_validate({self.key: value})


def sliders_for(scenario: Scenario, fastest: float) -> list[Slider]:
    """The sliders that act on this scenario, whose `fastest` vehicle has that set speed.

    All set speeds scale with the controller's, and the greatest must stay within its limits.
    """
    control = scenario.controller
    top = 0.99 * scenario.set_speed_limit * control.set_speed / max(fastest, control.set_speed)
    top = top if math.isfinite(top) else 1.5 * control.set_speed
    top, speed = max(top, control.set_speed), Quantity("Set speed", "km/h", 1 / 3.6)
    sliders = [Slider("set_speed", speed, 0.2 * control.set_speed, top, is_log=False)]
    for key, unit in (("friction", "1/s"), ("viscosity", "m²/s"))[: 2 * scenario.has_speed_limit]:
        value, quantity = getattr(control, key), Quantity(key.capitalize(), unit)
        sliders.append(Slider(key, quantity, value / _GAIN_RANGE, value * _GAIN_RANGE, is_log=True))
    return sliders


def slider_parts(canvas: Canvas, rect: Rect) -> tuple[list[Rect], Rect, Rect]:
    """The tracks of three sliders, and the buttons that brake and save."""
    px = canvas.px
    save = Rect(rect.right - px(74), rect.y + px(5), px(68), rect.h - px(10))
    brake = save.move(-px(74), 0)
    pitch = (brake.x - rect.x) // 3
    width = max(px(16), pitch - px(178))
    return [Rect(rect.x + n * pitch + px(80), rect.y, width, rect.h) for n in range(3)], brake, save


def draw_sliders(canvas: Canvas, rect: Rect, sliders: list[Slider], controller: Any) -> None:
    """Each slider at the value in force, or at the one that is held."""
    px, y = canvas.px, rect.centery
    canvas.card(rect)
    tracks, brake, save = slider_parts(canvas, rect)
    for slider, track in zip(sliders, tracks, strict=False):
        value = getattr(controller, slider.key) if slider.held is None else slider.held
        knob = track.x + slider.share(value) * track.w
        canvas.text(slider.quantity.name, (track.x - px(12), y), "midright")
        canvas.segments(track.midleft, track.midright, theme.BORDER, 3)
        canvas.segments(track.midleft, (knob, y), theme.GOOD, 3)
        canvas.disc(knob, y, px(5 if slider.held is None else 7), theme.TEXT)
        canvas.text(slider.quantity.text(value), (track.right + px(12), y), colour=theme.TEXT)
    for button, text in ((brake, "Brake (B)"), (save, "Save (S)")):
        canvas.card(button, theme.RAISED, theme.BORDER)
        canvas.text(text, button.center, "center", theme.TEXT, 10)
