"""A vehicle that an event holds to its own speed, as a bottleneck that moves through a grid.

Traffic may cross the front of the vehicle's cell only if it was ahead of the vehicle, or has passed
it. That converges at first order to the exact moving bottleneck, and keeps mass.
"""

import math
from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats
from avsim._macro.curve import Curve
from avsim._macro.protocol import Path
from avsim._macro.window import Window

_DENSITIES = 128


@dataclass
class Obstacle:
    """`ahead` is the density in its cell that is free to leave."""

    path: Path
    cell: int | None = None  # Its index on the endless grid.
    ahead: float = 0.0

    def acts(self, time: float) -> bool:
        """Whether it holds traffic up in a step that begins at this time."""
        return bool(self.path.times[0] <= time < self.path.times[-1])

    def hold(self, window: Window, curve: Curve, time: float, step: float, caps: Floats) -> int:
        """Lower the most that its cell may give in this step. Returns that cell, or -1."""
        here, later = np.interp([time, time + step], self.path.times, self.path.x)
        density, cell = window.rows[0], math.floor(here / window.cell)

        def inside(index: int) -> int:
            index = index % density.size if window.ring else index - window.first
            return index if 0 <= index < density.size else -1

        if (own := inside(cell)) < 0:
            return own
        if self.cell is None:
            self.ahead = density[own] * (cell + 1 - here / window.cell)
        elif cell != self.cell:
            self.ahead += density[own]
        levels = np.linspace(0.0, curve.critical, _DENSITIES)
        passing = np.max(levels * (curve.speed(levels) * step - (later - here)))
        near = density[own] + density[own - 1]  # Room that nobody uses cannot be saved up.
        self.ahead = min(self.ahead + self.path.room * passing / window.cell, near)
        self.cell, caps[own] = cell, min(caps[own], self.ahead)
        return own
