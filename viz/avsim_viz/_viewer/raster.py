"""The one shape from which vehicles, curves and arrows are drawn: a turned, rounded box.

pygame snaps shapes to whole pixels, which makes slow vehicles twitch. Here a pixel's coverage comes
from its distance to the outline, so edges are smooth and positions keep their fractions.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._results import Floats, kernel

# The columns of an array of boxes, in pixels and radians. Colours run to 255 and opacity to 1.
X, Y, HALF_LENGTH, HALF_WIDTH, ANGLE, RADIUS, RED, GREEN, BLUE, OPACITY = range(10)


@kernel
def paint_boxes(
    pixels: NDArray[Any], boxes: Floats, left: int, top: int, right: int, bottom: int
) -> None:
    """Blend `boxes`, in order, into rows of 0xRRGGBB `pixels`, within the given bounds."""
    for n in range(boxes.shape[0]):
        x, y, a, b = boxes[n, X], boxes[n, Y], boxes[n, HALF_LENGTH], boxes[n, HALF_WIDTH]
        cos, sin = math.cos(boxes[n, ANGLE]), math.sin(boxes[n, ANGLE])
        reach_x, reach_y = abs(a * cos) + abs(b * sin) + 0.5, abs(a * sin) + abs(b * cos) + 0.5
        # Written so that a box with a NaN is left out too.
        if not (left - reach_x < x < right + reach_x and top - reach_y < y < bottom + reach_y):
            continue
        radius = min(boxes[n, RADIUS], a, b)
        weight = 256.0 * boxes[n, OPACITY] * min(1.0, 2.0 * a) * min(1.0, 2.0 * b)
        # Red and blue are far enough apart to be blended by one multiplication.
        outer = int(boxes[n, RED]) << 16 | int(boxes[n, BLUE])
        green = int(boxes[n, GREEN]) << 8
        first, last = int(max(left, x - reach_x + 0.5)), int(min(right, x + reach_x + 0.5))
        for row in range(int(max(top, y - reach_y + 0.5)), int(min(bottom, y + reach_y + 0.5))):
            line, dy = pixels[row, first:last], row + 0.5 - y
            for column in range(line.size):  # Without branches, so that it is vectorised.
                dx = first + column + 0.5 - x
                along = abs(dx * cos + dy * sin) - a + radius
                across = abs(dy * cos - dx * sin) - b + radius
                corner = math.sqrt(along * along + across * across)
                distance = corner if (along > 0.0) & (across > 0.0) else max(along, across)
                new = np.int32(weight * max(0.0, min(1.0, 0.5 + radius - distance)))
                old, pixel = 256 - new, line[column]
                mixed = ((pixel & 0xFF00FF) * old + outer * new) >> 8 & 0xFF00FF
                line[column] = mixed | ((pixel & 0xFF00) * old + green * new) >> 8 & 0xFF00
