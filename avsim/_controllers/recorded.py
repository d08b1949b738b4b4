"""Vehicles that were read from a file of trajectories."""

from avsim._controllers._spec import Spec

SPEC = Spec(
    name="recorded",
    label="Recorded",
    about="Measured vehicles.",
    colour="#1a1a1a",
    screen_colour="#dce0e6",
    marker="h",
    layouts=(),
)
