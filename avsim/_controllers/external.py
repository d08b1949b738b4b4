"""A vehicle that Python drives through `command()`. Until it is told otherwise, it coasts."""

from typing import Any

from avsim._controllers._in_file import Neighbour, Own
from avsim._controllers._on_plane import Me, Others, Road
from avsim._controllers._spec import Spec
from avsim._layout import Layout


def coast_in_file(me: Own, ahead: Neighbour, behind: Neighbour) -> float:
    """No acceleration."""
    return 0.0


def coast_on_plane(me: Me, others: Others, road: Road, memory: Any) -> tuple[float, float]:
    """None along the road, and none across it."""
    return 0.0, 0.0


SPEC = Spec(
    name="external",
    label="External",
    about="Vehicles that Python drives with `command()`, and that coast until then.",
    colour="#882255",
    screen_colour="#ff6eb4",
    dashes=(0, (1, 1)),
    marker="P",
    layouts=(Layout.SINGLE_FILE, Layout.PLANE),
    command=coast_in_file,
    drive=coast_on_plane,
    sight=1.0,
)
