"""Which part of the road is in view, and how it is wrapped into rows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pygame import Rect

from avsim._results import Floats, Ints

_MOST_ROWS = 8
_AMPLE_SCALE = 0.28  # Of the labels' gap, for each metre. From there on a group is kept in one row.


@dataclass(frozen=True)
class Strip:
    """One row of road. Positions are in the view's frame of reference."""

    rect: Rect  # The road's surface and the room around it.
    middle: float  # The pixel row of the centre line.
    left: float  # The position at the left end, in m.
    scale: float  # Pixels for each metre, along and across.
    ring: float

    @property
    def right(self) -> float:
        """The position at the right end."""
        return self.left + self.rect.w / self.scale

    def across(self, y: Any) -> Any:
        """The pixel row of a lateral position. Left of the direction of travel is up."""
        return self.middle - y * self.scale

    def along(self, x: Any) -> Any:
        """The pixel column of a position."""
        return self.rect.x + (x - self.left) * self.scale

    def visible(self, x: Floats, reach: float) -> tuple[Ints, Floats]:
        """The indices and pixel columns of the positions within `reach` metres of this row.

        On a ring one may show twice, at both ends.
        """
        low, high, index = self.left - reach, self.right + reach, np.arange(x.size)
        if self.ring >= high - low:
            x = low + (x - low) % self.ring
        elif self.ring:
            laps = self.ring * np.arange(math.ceil((high - low) / self.ring))
            x = (low + (x - low) % self.ring + laps[:, None]).ravel()
            index = np.tile(index, laps.size)
        inside = (x >= low) & (x <= high)
        return index[inside], self.along(x[inside])


class Camera:
    """Shows the road about `centre`. Until it is moved, that is the whole extent."""

    def __init__(self, ring: float, road_width: float, ramp_width: float = 0.0) -> None:
        self._ring, self._road_width, self._ramp_width = ring, road_width + ramp_width, ramp_width
        self.centre, self._scale, self._most_rows = 0.0, 1.0, _MOST_ROWS
        self.is_fitted, self._is_following = True, False
        self._extent = (0.0, 1.0)
        self._area, self._gap = Rect(0, 0, 1, 1), 0

    def place(
        self, area: Rect, gap: int, extent: tuple[float, float], followed: float | None
    ) -> None:
        """Take up the `area` to fill, the `gap` for labels under each row, and what to show."""
        self._area, self._gap, self._extent = area, gap, extent
        self._is_following = followed is not None
        if self.is_fitted:
            self.show(extent[1] - extent[0])
            self.centre, self.is_fitted = (extent[0] + extent[1]) / 2, True
        if followed is not None:
            self.centre, self.is_fitted = followed, False

    def show(self, span: float) -> None:
        """Bring `span` metres into view, in more rows if that makes small vehicles larger."""
        self._most_rows, self._scale = self._wrapping(span)
        self.is_fitted = False

    def match(self, other: "Camera") -> None:
        """Look where another camera looks, and as closely."""
        self.centre, self._scale, self._most_rows = other.centre, other._scale, other._most_rows  # noqa: SLF001
        self.is_fitted = other.is_fitted

    def strips(self) -> list[Strip]:
        """The rows of road, from the rear."""
        area, scale, whole = self._area, min(self._scale, self._closest), self._whole
        filled = min(self._most_rows, max(1, int(whole * scale / area.w + 1e-6)))
        count = max(rows for rows in range(1, filled + 1) if self._allows(rows, scale))
        width = max(1, min(area.w, round(self._ring * scale))) if self._ring else area.w
        left, pitch = float(self.centre) - count * width / scale / 2, area.h // count
        strips = []
        for row in range(count):
            rect = Rect(area.centerx - width // 2, area.y + row * pitch, width, pitch)
            middle = rect.y + (pitch - self._gap + self._gap // 4) // 2
            middle -= round(self._ramp_width * scale / 2)
            strips.append(Strip(rect, middle, left + row * width / scale, scale, self._ring))
        return strips

    def position_at(self, pixel: tuple[float, float]) -> float:
        """The position under a pixel."""
        strip = min(self.strips(), key=lambda strip: abs(strip.rect.centery - pixel[1]))
        return strip.left + (pixel[0] - strip.rect.x) / strip.scale

    def zoom(self, factor: float, pixel: tuple[float, float] | None = None) -> None:
        """Magnify by `factor`, so that the position under `pixel` stays under it."""
        before = self.position_at(pixel) if pixel else 0.0
        widest = self._wrapping(self._whole)[1]
        self._scale = min(self._closest, max(widest, self._scale * factor))
        self._most_rows = _MOST_ROWS
        self.pan(before - self.position_at(pixel) if pixel else 0.0)
        self.is_fitted = self._scale <= widest * (1 + 1e-9)

    def pan(self, distance: float) -> None:
        """Move along the road, but not out of the extent."""
        self.is_fitted = False
        self.centre += distance
        if not self._ring:
            self.centre = min(max(self.centre, self._extent[0]), self._extent[1])

    @property
    def _whole(self) -> float:
        return float(self._extent[1] - self._extent[0])

    @property
    def _closest(self) -> float:
        return max(1, self._area.h - self._gap) / self._road_width

    def _wrapping(self, span: float) -> tuple[int, float]:
        """The rows and the scale at which `span` metres fill the area."""
        count, scale = 1, self._area.w / min(span, self._whole)
        for rows in range(2, _MOST_ROWS + 1):
            if count * scale < _AMPLE_SCALE * self._gap and self._allows(rows, rows * scale):
                count = rows
        return count, min(count * scale, self._closest)

    def _allows(self, rows: int, scale: float) -> bool:
        """Whether the rows fit. A followed vehicle is cut in two without a middle row."""
        height = rows * (max(self._road_width * scale, 0.7 * self._gap) + self._gap)
        return rows == 1 or (height <= self._area.h and (rows % 2 == 1 or not self._is_following))
