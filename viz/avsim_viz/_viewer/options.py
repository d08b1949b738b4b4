"""What the user may choose about the view."""

from dataclasses import dataclass, fields
from typing import Any

from avsim import InputError, _results
from avsim._results import suggestion, units
from avsim_viz._viewer.reference import CAPTIONS

COLOURINGS = ("speed", "set-speed", "acceleration", "density", "controller")
FOLLOWED = (*CAPTIONS, "vehicle")
LEAST_SIZE, GREATEST_SIZE = (640, 480), (7680, 4320)
LEAST_BARE_HEIGHT = 200


@dataclass
class Options:
    """The keywords that `watch`, `save_video` and `save_screenshot` share."""

    size: tuple[int, int] = (1280, 720)  # In pixels.
    colour: str = "speed"  # One of COLOURINGS.
    follow: str | None = None  # One of FOLLOWED.
    vehicle: int | str | None = None  # The one whose state and forces are shown.
    span: Any = None  # The length of road in view.
    centre: Any = None  # The position in the middle of the view.
    charts: bool = True


def checked_options(given: dict[str, Any]) -> Options:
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
    _check_size(options.size, LEAST_SIZE[1] if options.charts else LEAST_BARE_HEIGHT)
    return options


def quantity(name: str, value: float | str | None, dimension: units.Dimension) -> float | None:
    """An optional argument in SI."""
    return None if value is None else _results.quantity(name, value, dimension)


def _check_choice(name: str, value: object, choices: Any) -> None:
    if value not in choices:
        raise InputError(f"{name}: '{value}' is unknown. {suggestion(str(value), choices)}")


def _check_size(size: Any, least_height: int) -> None:
    least = (LEAST_SIZE[0], least_height)
    is_pair = isinstance(size, tuple | list) and [type(side) for side in size] == [int, int]
    if not is_pair or not all(least[n] <= size[n] <= GREATEST_SIZE[n] for n in (0, 1)):
        raise InputError(
            f"size: give a width and height from {least[0]}x{least[1]} to "
            f"{GREATEST_SIZE[0]}x{GREATEST_SIZE[1]} pixels. Without the charts a height of "
            f"{LEAST_BARE_HEIGHT} will do."
        )
