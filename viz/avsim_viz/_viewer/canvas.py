"""A picture in memory, with text and antialiased shapes. It needs no screen."""

import contextlib
import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pygame
from numpy.typing import NDArray
from pygame import Rect, Surface

from avsim._results import Floats
from avsim_viz._viewer import theme
from avsim_viz._viewer.raster import OPACITY, RED, paint_boxes
from avsim_viz._viewer.theme import Colour

Point = tuple[float, float]

_FAR = 1e5  # Pixels. Coordinates are cut here, well outside any picture, to fit pygame's integers.


class Canvas:
    """Draws on `surface`. Sizes of text, and those given to `px`, grow with the picture."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.surface = Surface(size, 0, 32, (0xFF0000, 0xFF00, 0xFF, 0))
        self.rect = self.surface.get_rect()
        self.zoom = max(0.85, min(size[0] / 1280, size[1] / 720))
        # Compiling leaves its arguments in garbage, and a view of the surface would keep it locked.
        paint_boxes(np.empty((1, 1), np.uint32), np.empty((0, OPACITY + 1)), 0, 0, 0, 0)
        pygame.font.init()
        # Kept for each canvas, since fonts do not outlive a caller's `pygame.quit()`.
        self._font = functools.cache(self._load_font)
        self.width_of = functools.lru_cache(maxsize=1024)(self._measure)
        self._label = functools.lru_cache(maxsize=1024)(self._render)

    def px(self, size: float) -> int:
        """A size of the 1280 × 720 design, in this picture's pixels."""
        return round(size * self.zoom)

    @contextlib.contextmanager
    def clipped(self, rect: Rect) -> Iterator[None]:
        """Draw inside `rect` alone."""
        before = self.surface.get_clip()
        self.surface.set_clip(rect.clip(before))
        try:
            yield
        finally:
            self.surface.set_clip(before)

    def fill(self, rect: Any, colour: Colour) -> None:
        """A plain rectangle."""
        self.surface.fill(colour, Rect(rect).clip(self.rect))

    def card(self, rect: Rect, colour: Colour = theme.PANEL, border: Colour | None = None) -> None:
        """A rectangle with round corners."""
        pygame.draw.rect(self.surface, colour, rect, border_radius=self.px(5))
        if border:
            pygame.draw.rect(self.surface, border, rect, 1, border_radius=self.px(5))

    def outline(self, rect: Rect, colour: Colour) -> None:
        """A thin frame."""
        pygame.draw.rect(self.surface, colour, rect, 1, border_radius=2)

    def image(self, rect: Rect, colours: NDArray[np.uint8]) -> None:
        """Stretch rows of RGB `colours` over `rect`."""
        self.surface.blit(stretched(colours, rect.size), rect)

    def boxes(self, *shape: Any, colour: Any, opacity: Any = 1.0) -> None:
        """Rounded boxes from x, y, half length, half width, angle and corner radius."""
        boxes = np.empty((np.broadcast(*shape).size, OPACITY + 1))
        if not boxes.size:
            return
        for column, values in enumerate(shape):
            boxes[:, column] = values
        boxes[:, RED:OPACITY], boxes[:, OPACITY] = colour, opacity
        clip = self.surface.get_clip()
        memory: Any = self.surface.get_view("0")
        pixels = np.frombuffer(memory, np.uint32).reshape(self.rect.h, -1)
        paint_boxes(pixels, boxes, clip.left, clip.top, clip.right, clip.bottom)

    def tint(self, rect: Rect, colour: Colour, opacity: float) -> None:
        """A translucent rectangle."""
        x, y = rect.x + rect.w / 2, rect.y + rect.h / 2
        self.boxes(x, y, rect.w / 2, rect.h / 2, 0, 0, colour=colour, opacity=opacity)

    def disc(self, x: Any, y: Any, radius: Any, colour: Any) -> None:
        """Filled circles."""
        self.boxes(x, y, radius, radius, 0, radius, colour=colour)

    def segments(self, start: Any, end: Any, colour: Any, width: float = 1.0) -> None:
        """Straight lines from the points (x, y) of `start` to those of `end`."""
        (x0, y0), (x1, y1), half = start, end, 0.5 * width * self.zoom
        dx, dy = np.subtract(x1, x0), np.subtract(y1, y0)
        length, angle = np.hypot(dx, dy) / 2 + half, np.arctan2(dy, dx)
        self.boxes(x0 + dx / 2, y0 + dy / 2, length, half, angle, half, colour=colour)

    def curve(self, x: Floats, y: Floats, colour: Any, width: float = 1.5, dash: int = 0) -> None:
        """A line through points, broken at NaN. With `dash`, that many pieces are on, then off."""
        x, y = np.clip(x, -_FAR, _FAR), np.clip(y, -_FAR, _FAR)
        on = np.arange(max(0, x.size - 1))
        on = on[on // dash % 2 == 0] if dash else on
        self.segments((x[on], y[on]), (x[on + 1], y[on + 1]), colour, width)

    def ellipse(
        self, centre: Point, a: float, b: float, colour: Colour, width: float, dash: int = 0
    ) -> None:
        """The outline of an ellipse with these semi-axes."""
        angle = np.linspace(0, 2 * np.pi, 97)
        self.curve(
            centre[0] + a * np.cos(angle), centre[1] + b * np.sin(angle), colour, width, dash
        )

    def arrow(self, start: Point, end: Point, colour: Colour, width: float = 2.0) -> None:
        """A line with a head at `end`."""
        tip, shaft = complex(*end), complex(*end) - complex(*start)
        if abs(shaft) >= 1:
            head = shaft * min(0.6, self.px(7) / abs(shaft))
            tails = tip - np.array([shaft, head * np.exp(0.5j), head * np.exp(-0.5j)])
            self.segments((tails.real, tails.imag), end, colour, width)

    def polygon(self, x: Any, y: Any, colour: Colour) -> None:
        """A filled polygon with hard edges."""
        points = np.clip(np.column_stack([x, y]), -_FAR, _FAR).astype(int).tolist()
        if len(points) > 2:
            pygame.draw.polygon(self.surface, colour, points)

    def text(
        self,
        text: str,
        at: Point,
        anchor: str = "midleft",
        colour: Colour = theme.MUTED,
        size: int = 11,
        *,
        bold: bool = False,
        room: float = _FAR,
    ) -> Rect:
        """One line with its `anchor` (a point of a Rect) `at` a place, cut short to fit `room`."""
        label = self._label(text, colour, size, bold, int(room))
        rect = label.get_rect(**{anchor: (round(at[0]), round(at[1]))})
        self.surface.blit(label, rect)
        return rect

    def wrapped(self, text: str, room: int, size: int = 11) -> list[str]:
        """`text` broken into lines that fit `room`."""
        lines = [""]
        for word in text.split():
            longer = f"{lines[-1]} {word}".strip()
            if lines[-1] and self.width_of(longer, size) > room:
                lines.append(word)
            else:
                lines[-1] = longer
        return lines

    def _load_font(self, size: int, bold: bool) -> pygame.font.Font:
        name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", name)
        return pygame.font.Font(path, max(10, self.px(size)))

    def _measure(self, text: str, size: int, bold: bool = False) -> int:
        return self._font(size, bold).size(one_line(text))[0]

    def _render(self, text: str, colour: Colour, size: int, bold: bool, room: int) -> Surface:
        font, line = self._font(size, bold), one_line(text)
        while len(line) > 1 and (width := font.size(line)[0]) > room:
            line = line[: max(0, min(len(line) - 2, len(line) * room // width))] + "…"
        # A text of zero-width characters alone cannot be rendered.
        return font.render(line if font.size(line)[0] else " ", True, colour)


def stretched(colours: NDArray[np.uint8], size: tuple[int, int]) -> Surface:
    """Rows of RGB `colours` as a surface of this size."""
    small = Surface(colours.shape[1::-1], 0, 32)
    pygame.surfarray.blit_array(small, colours.swapaxes(0, 1))
    return pygame.transform.smoothscale(small, (max(1, size[0]), max(1, size[1])))


def one_line(text: str) -> str:
    """A user's text without the characters that SDL refuses."""
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]+", " ", text[:300])
