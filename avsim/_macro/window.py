"""The part of an endless grid that holds traffic."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import RunError
from avsim._jit import inline, kernel
from avsim._laws.road import lowered
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile

EMPTY = 1e-15  # veh/m. A cell with no more than this is an empty road.
CALL_WORK = 5_000_000  # Cell updates in one call of a kernel, so that Ctrl-C is heard.
_STEADY = 0.05  # Of the flow through a cell: the most that its two faces may differ by.
_MARGIN = 8  # Empty cells that a kernel needs at an end that can move.


@dataclass
class Window:
    """Cells `first`, `first` + 1, ... of a grid whose cell k begins at `origin` + k `cell`."""

    cell: float
    first: int
    rows: Floats  # A column for each cell. Row 0 is the density.
    ring: float
    entry: float  # The index of the road's first edge, or -∞.
    exit: float  # The index of its last edge, or ∞.
    origin: float = 0.0

    @classmethod
    def around(cls, scenario: Scenario, start: Profile, cell: float, rows: int) -> "Window":
        """The window of the start, with its mean densities. Other rows are 0."""
        road = scenario.road
        entry = 0 if scenario.has_arrivals or road.ring else -math.inf
        last = math.inf if road.length is None else round(road.length / cell)
        end = min(last, max(entry, start.x[-1] // cell) + 2 * _MARGIN)
        end = last if road.ring or road.on_ramps else end
        first = 0 if entry == 0 else int(min(end, math.floor(start.x[0] / cell))) - 2 * _MARGIN
        window = cls(cell, first, np.zeros((rows, int(end) - first)), road.ring, entry, last)
        window.rows[0] = window.means(start, lambda density, _: density)
        return window

    @property
    def edges(self) -> Floats:
        """The positions of the cells' edges."""
        return self.origin + self.cell * (self.first + np.arange(self.rows.shape[1] + 1))

    @property
    def margins(self) -> tuple[int, int]:
        """The cells at the rear and the front that must be empty for a kernel to go on."""
        at_exit = self.first + self.rows.shape[1] == self.exit
        return (0 if self.first == self.entry else _MARGIN), (0 if at_exit else _MARGIN)

    def copy(self) -> "Window":
        """A window with its own values."""
        return replace(self, rows=self.rows.copy())

    def forget_exit(self) -> None:
        """Make an open road endless, for a grid that moves and traffic that never leaves."""
        if not self.ring:
            self.exit = math.inf

    def means(
        self, start: Profile, value: Callable[[Floats, Floats], Floats], shift: float = 0.0
    ) -> Floats:
        """The mean of value(ρ, v) in each cell, moved by `shift`. It is exact for cubics in x."""
        edges, total = self.edges + shift, np.zeros(self.rows.shape[1])
        laps = (start.x[[0, -1]] - edges[0]) // self.ring if self.ring else np.zeros(2)
        for lap in np.arange(laps[0], laps[1] + 1):
            here = edges + lap * self.ring
            knots = np.union1d(here, start.x)
            knots = knots[
                (knots >= max(here[0], start.x[0])) & (knots <= min(here[-1], start.x[-1]))
            ]
            widths, cells = np.diff(knots), np.searchsorted(here, knots[:-1], side="right") - 1
            for node in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                x = knots[:-1] + node * widths
                values = value(
                    np.interp(x, start.x, start.density), np.interp(x, start.x, start.speed)
                )
                total += np.bincount(cells, values * widths, total.size)
        return total / (2 * self.cell)

    def refit(self, blank: Floats | None = None) -> None:
        """If traffic is near an end, add empty cells that hold `blank`, and drop spare ones."""
        if not is_cramped(self.rows[0], self.margins):
            return
        size, used = self.rows.shape[1], np.flatnonzero(self.rows[0] > EMPTY)
        spare = 3 * _MARGIN + size // 16
        low = 0 if self.first == self.entry else int(used[0]) - spare
        high = int(min(used[-1] + 1 + spare, self.exit - self.first))
        if high - low > _limits.CELLS:
            raise RunError(f"The traffic has spread over {_limits.CELLS:,} cells. Raise grid.cell.")
        rows = np.zeros((self.rows.shape[0], high - low))
        if blank is not None:
            rows[:] = blank[:, None]
        begin, end = max(low, 0), min(high, size)
        rows[:, begin - low : end - low] = self.rows[:, begin:end]
        # What is left in the dropped cells joins the traffic, so that no mass is lost.
        rows[0, used[0] - low] += self.rows[0, :begin].sum()
        rows[0, used[-1] - low] += self.rows[0, end:].sum()
        self.rows, self.first = rows, self.first + low

    def face_at(self, x: float) -> int:
        """The index of the edge that is nearest to a place."""
        return round((x - self.origin) / self.cell) - self.first

    def lowered(self, features: Floats, value: float) -> Floats:
        """Two rows: `value`, or a feature's lower one, just inside each end of each cell."""
        if not features.size:
            return np.full((2, self.rows.shape[1]), value)
        return _lowered(features, self.edges, value, self.ring)


def speed_from_fluxes(fluxes: Floats, density: Floats, speed: Floats) -> Floats:
    """The speeds with which cells carry the mean of the `fluxes` through their faces.

    Where the road varies within a cell, its mean density times its mean `speed` is not its flow.
    That `speed` is kept where the two fluxes differ, as they do at a front.
    """
    flow = 0.5 * (fluxes[1:] + fluxes[:-1])
    unrest = np.abs(np.diff(fluxes)) / np.maximum(flow, 1e-30)
    weight = np.clip(1 - unrest / _STEADY, 0.0, 1.0) * (density > EMPTY) * (flow > 0)
    return speed + weight * (flow / np.maximum(density, EMPTY) - speed)


@inline
def is_cramped(density: Floats, margins: tuple[int, int]) -> bool:
    """Whether there is traffic within the margins."""
    found = False
    for i in range(margins[0]):
        found |= density[i] > EMPTY
    for i in range(margins[1]):
        found |= density[density.size - 1 - i] > EMPTY
    return found


@kernel
def _lowered(features: Floats, edges: Floats, value: float, ring: float) -> Floats:
    values = np.empty((2, edges.size - 1))
    inset = 1e-7 * (edges[1] - edges[0])
    for i in range(edges.size - 1):
        values[0, i] = lowered(features, edges[i] + inset, value, ring)[0]
        values[1, i] = lowered(features, edges[i + 1] - inset, value, ring)[0]
    return values
