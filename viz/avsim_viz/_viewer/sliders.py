"""The sliders with which a live run's set speed and gains are changed."""

import math
from dataclasses import dataclass

import numpy as np
from pygame import Rect

from avsim._results import Gain
from avsim_viz._view import Quantity
from avsim_viz._viewer import theme
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.live import Live
from avsim_viz._words import capital

_GAIN_RANGE = 10.0  # Either way from the scenario's value.


@dataclass
class Slider:
    """One gain."""

    gain: Gain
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


def sliders_for(source: Live, fastest: float) -> list[Slider]:
    """One for each gain of a scenario whose `fastest` vehicle has that set speed."""
    sliders = []
    for gain, value in source.gains(0.0).items():
        name = capital(gain.name.replace("_", " "))
        quantity = Quantity(name, gain.unit.replace("^2", "²"))
        slider = Slider(gain, quantity, value / _GAIN_RANGE, value * _GAIN_RANGE, is_log=True)
        if gain.key == "controller.set_speed":  # All set speeds scale with it, within their limit.
            top = 0.99 * source.scenario.set_speed_limit * value / max(fastest, value)
            top = max(top, value) if math.isfinite(top) else 1.5 * value
            slider = Slider(gain, Quantity(name, "km/h", 1 / 3.6), 0.2 * value, top, is_log=False)
        sliders.append(slider)
    return sliders


def slider_parts(canvas: Canvas, rect: Rect) -> tuple[list[Rect], Rect, Rect]:
    """The tracks of the first three sliders, and the buttons that brake and save."""
    px = canvas.px
    save = Rect(rect.right - px(74), rect.y + px(5), px(68), rect.h - px(10))
    brake = save.move(-px(74), 0)
    pitch = (brake.x - rect.x) // 3
    width = max(px(16), pitch - px(206))
    return (
        [Rect(rect.x + n * pitch + px(116), rect.y, width, rect.h) for n in range(3)],
        brake,
        save,
    )


def draw_sliders(
    canvas: Canvas, rect: Rect, sliders: list[Slider], values: dict[Gain, float]
) -> None:
    """Each slider at the value in force, or at the one that is held."""
    px, y = canvas.px, rect.centery
    canvas.card(rect)
    tracks, brake, save = slider_parts(canvas, rect)
    for slider, track in zip(sliders, tracks, strict=False):
        value = values[slider.gain] if slider.held is None else slider.held
        knob = track.x + slider.share(value) * track.w
        canvas.text(slider.quantity.name, (track.x - px(10), y), "midright", room=px(102))
        canvas.segments(track.midleft, track.midright, theme.BORDER, 3)
        canvas.segments(track.midleft, (knob, y), theme.GOOD, 3)
        canvas.disc(knob, y, px(5 if slider.held is None else 7), theme.TEXT)
        canvas.text(slider.quantity.text(value), (track.right + px(12), y), colour=theme.TEXT)
    for button, text in ((brake, "Brake (B)"), (save, "Save (S)")):
        canvas.card(button, theme.RAISED, theme.BORDER)
        canvas.text(text, button.center, "center", theme.TEXT, 10)
