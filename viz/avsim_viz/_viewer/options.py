"""What the user may choose about the view."""

import re
from dataclasses import dataclass, fields
from typing import Any

from avsim import InputError, _results
from avsim._results import suggestion, units
from avsim_viz._viewer.reference import CAPTIONS

_DIMENSIONS = {"speed": units.SPEED, "set-speed": units.SPEED}
_DIMENSIONS |= {"acceleration": units.ACCELERATION, "density": units.DENSITY}
COLOURINGS = (*_DIMENSIONS, "controller")
FOLLOWED = (*CAPTIONS, "vehicle")
LEAST_SIZE, GREATEST_SIZE = (640, 480), (7680, 4320)
_LEAST_BARE_HEIGHT = 200


@dataclass
class Options:
    """The keywords that `watch`, `save_video` and `save_screenshot` share."""

    size: Any = (1280, 720)  # In pixels.
    colour: str = "speed"  # One of COLOURINGS.
    follow: str | None = None  # One of FOLLOWED.
    vehicle: int | str | None = None  # The one whose state and forces are shown.
    span: Any = None  # The length of road in view.
    centre: Any = None  # The position in the middle of the view.
    charts: Any = None  # Default: under one road, and not under two.
    colour_range: Any = None  # The ends of the colour scale.


def checked_options(given: dict[str, Any], roads: int = 1) -> Options:
    """Refuse what no run could show."""
    known = [field.name for field in fields(Options)]
    for name in given:
        _check_choice("option", name, known)
    options = Options(**given)
    _check_choice("colour", options.colour, COLOURINGS)
    if options.follow is not None:
        _check_choice("follow", options.follow, FOLLOWED)
    if options.follow == "vehicle" and options.vehicle is None:
        raise InputError("follow: say which vehicle, with --vehicle ID.")
    options.span = quantity("span", options.span, units.LENGTH)
    options.centre = quantity("centre", options.centre, units.LENGTH)
    if options.span is not None and options.span < 1:
        raise InputError("span: give a length of 1 m or more, such as '300 m'.")
    options.charts = roads == 1 if options.charts is None else bool(options.charts)
    if options.colour_range is not None:
        options.colour_range = _colour_range(options.colour_range, options.colour)
    options.size = _size(options.size, least_height(options.charts, roads))
    return options


def least_height(has_charts: bool, roads: int) -> int:
    """The height in pixels below which the parts of a picture would not fit."""
    return (LEAST_SIZE[1] if has_charts else _LEAST_BARE_HEIGHT) + (roads - 1) * (
        240 if has_charts else 120
    )


def quantity(name: str, value: float | str | None, dimension: units.Dimension) -> float | None:
    """An optional argument in SI."""
    return None if value is None else _results.quantity(name, value, dimension)


def _check_choice(name: str, value: object, choices: Any) -> None:
    if value not in choices:
        raise InputError(f"{name}: '{value}' is unknown. {suggestion(str(value), choices)}")


def _colour_range(given: Any, colour: str) -> tuple[float, float]:
    if colour not in _DIMENSIONS:
        raise InputError(f"colour range: colours by {colour} have no scale. Leave it out.")
    ends = given
    if isinstance(given, str) and (
        found := re.fullmatch(r"(.*?\d)([^.\d].*?)?\.\.\s*([-+\d.e]+)(.*)", given)
    ):
        first, own, last, unit = found.groups("")  # A unit that is written once holds for both.
        ends = first + (own.rstrip() or unit), last + (unit or own)
    if isinstance(ends, tuple | list) and len(ends) == 2:
        low, high = _results.quantities("colour range", ends, _DIMENSIONS[colour])
        if low < high:
            return low, high
    raise InputError('colour range: give a low and a high value, as in "0..120 km/h".')


def _size(size: Any, height: int) -> tuple[int, int]:
    if isinstance(size, str) and (
        found := re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", size.strip().lower())
    ):
        size = int(found[1]), int(found[2])
    least = (LEAST_SIZE[0], height)
    is_pair = isinstance(size, tuple | list) and [type(side) for side in size] == [int, int]
    if not is_pair or not all(least[n] <= size[n] <= GREATEST_SIZE[n] for n in (0, 1)):
        raise InputError(
            f"size: give a width and height such as 1280x720, from {least[0]}x{least[1]} to "
            f"{GREATEST_SIZE[0]}x{GREATEST_SIZE[1]} pixels. Without the charts it may be less high."
        )
    return size[0], size[1]
