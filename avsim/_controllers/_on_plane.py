"""What a controller on the plane is given: `drive(me, others, road, memory, ...)`."""

from typing import Any, NamedTuple

import numpy as np


class Me(NamedTuple):
    """The vehicle that is being controlled. y rises to the left, and is 0 on the centre line."""

    x: float
    y: float
    vx: float
    vy: float
    ax: float
    ay: float
    set_speed: float  # Lowered inside a speed zone.
    length: float
    width: float
    time: float
    period: float
    draw: float  # A random number from 0 to 1 that the seed gives this vehicle for good.


# One of `others`. dx and dy are its centre less that of `me`.
OTHER = np.dtype([(name, "f8") for name in ("dx", "dy", "vx", "vy", "ax", "ay", "length", "width")])
Others = Any  # An array of those, in order of dx.


class Road(NamedTuple):
    """The road as it is for this vehicle, whose edges lead it off one ramp and onto another."""

    left: float
    right: float
    width: float  # That of the main road, where it does not narrow.
    lanes: int
    course: Any  # The road's shape, the vehicle's route and its x.

    def left_at(self, ahead: float) -> float:
        """The y of the left edge, so many metres ahead."""
        return self._edges(ahead)[0]

    def right_at(self, ahead: float) -> float:
        """The y of the right edge, so many metres ahead."""
        return self._edges(ahead)[1]

    def narrowest(self, near: float, far: float) -> tuple[float, float]:
        """The main road's left and right edges, where each is furthest in between two distances."""
        from avsim._laws.route import narrowest

        return narrowest(self.course[0], self.course[2] + near, self.course[2] + far)

    def _edges(self, ahead: float) -> tuple[float, float]:
        from avsim._laws.route import guides

        return guides(self.course[0], self.course[1], self.course[2] + ahead)
