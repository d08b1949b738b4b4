"""The viewer's colours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pygame import Color

from avsim._results import SPECS

Colour = tuple[int, int, int]
Palette = NDArray[np.uint8]  # 256 colours.

BACKGROUND = (13, 17, 23)
PANEL = (20, 26, 35)
RAISED = (31, 39, 52)
GRID = (35, 43, 56)
BORDER = (56, 67, 84)
ASPHALT = (38, 44, 54)
EDGE = (132, 143, 160)
TEXT = (228, 234, 242)
MUTED = (146, 158, 176)
FAINT = (98, 110, 128)
ACCENT = (88, 190, 255)
OVERLAY = (255, 176, 74)
GOOD = (92, 214, 148)
ALARM = (255, 92, 92)
ZONE = (255, 196, 64)
OFF_ROAD = (236, 120, 255)
GUARD = (70, 235, 130)
LANE = (104, 114, 130)
DETECTOR = (96, 224, 208)
UNKNOWN = (150, 150, 150)

FORCES = {
    "friction": (120, 226, 130),
    "pressure": (255, 122, 110),
    "viscosity": (110, 196, 255),
    "edge": (255, 214, 92),
}

# By a vehicle's `controller`.
CONTROLLER_COLOURS = np.array(
    [Color(spec.screen_colour or spec.colour)[:3] for spec in SPECS.values()], dtype=np.uint8
)


def _blend(*stops: Colour) -> Palette:
    at, where = np.linspace(0, 1, 256), np.linspace(0, 1, len(stops))
    channels = [np.interp(at, where, channel) for channel in zip(*stops, strict=True)]
    return np.column_stack(channels).round().astype(np.uint8)


# Red to blue suits colour-blind readers, and every stop is light enough to show on asphalt.
SIGNED = _blend((244, 62, 78), (255, 158, 66), (244, 240, 214), (104, 208, 232), (66, 128, 255))
# For whole areas, on which a pale middle would glare.
SIGNED_FIELD = _blend((255, 160, 96), (196, 62, 74), (44, 50, 64), (52, 112, 200), (130, 214, 245))
# Lightness rises throughout. Light traffic is a quiet blue, and dense traffic glows.
DENSITY = _blend(
    *((17, 23, 36), (22, 36, 62), (27, 50, 90), (34, 64, 118), (54, 76, 146)),
    *((160, 68, 140), (234, 92, 84), (255, 166, 58), (255, 238, 160)),
)
DENSITY_ON_ROAD = _blend(
    (84, 132, 214), (112, 140, 236), (176, 140, 236), (255, 140, 96), (255, 238, 160)
)


def shades(palette: Palette, fractions: Any, missing: Colour = UNKNOWN) -> NDArray[np.uint8]:
    """The colours at `fractions` of the way along a palette. NaN gets the `missing` colour."""
    index = np.where(np.isnan(fractions), 256, np.clip(fractions, 0, 1) * 255).astype(np.intp)
    return np.concatenate([palette, np.array([missing], dtype=np.uint8)]).take(index, axis=0)
