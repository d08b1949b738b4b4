"""Moving a fleet through one short window of time, whole or in tiles along the road.

A tile is integrated alone, with its own steps, together with a halo of vehicles on either side
whose results are thrown away. In a second, what goes wrong at the halo's loose ends does not
reach the tile; that is checked at every seam. So the work is linear in the number of vehicles,
stays in the cache, and is the same whichever thread does it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._micro.engine import Contact
from avsim._micro.plane.integrate import ARRIVED, Outcome, integrate
from avsim._micro.plane.system import (
    CONTACT,
    HEADING,
    LAGGED,
    START_X,
    TRAITS,
    WORK,
    Group,
    Setup,
    X,
)
from avsim._micro.plane.transfer import Columns, gather, scatter
from avsim._micro.tally import GAP_SIGHT
from avsim._micro.threads import in_threads

WINDOW = 1.0  # s
TILE = 1024  # Vehicles.
_FEWEST_TILES = 3
_HALO_RANGES = 12
_SEAM_TOLERANCES = 10  # Two tiles also differ by the errors of their own steps.


@dataclass(frozen=True)
class Moved:
    """A group after its integration. The fleet does not hold the result yet."""

    outcome: Outcome
    rows: Ints
    state: Floats
    rates: Floats
    group: Group
    core: slice  # The vehicles that are not halo.

    def commit(self, fleet: Columns) -> None:
        """Write the result to the fleet."""
        scatter(fleet, self.rows[self.core], self.core.start, self.state, self.rates, self.group)

    def contacts(self, fleet: Columns) -> Iterator[Contact]:
        """Those of its core, once the fleet holds the result."""
        for time, x, y, i, j in self.group.contacts[: self.group.found[0]].tolist():
            if self.core.start <= i < self.core.stop:
                rows = tuple(self.rows[[j, i] if j >= 0 else [i]].tolist())
                yield Contact(time, fleet.x[rows[-1]] + x - self.state[X, i], y, rows)

    def change(self, vehicles: slice) -> Floats:
        """Rows of the distance driven, y and speed."""
        rows = self.state[:HEADING, vehicles].copy()
        rows[X] -= self.group.traits[START_X, vehicles]
        return rows


class Window:
    """The fleet in order along the road, to be moved from `start` to `stop`."""

    def __init__(self, setup: Setup, fleet: Columns, start: float, stop: float) -> None:
        self._setup, self._fleet, self._span = setup, fleet, (start, stop)
        x = fleet.x - setup.ring * np.floor(fleet.x / setup.ring) if setup.ring else fleet.x
        self._order = np.argsort(x)
        self._x = x[self._order]

    def move(self, steps: Floats, reach: float, threads: int) -> list[Moved]:
        """Move the fleet, starting with the `steps` that the last groups would take next."""
        n, halo = self._x.size, max(GAP_SIGHT + 2 * reach, _HALO_RANGES * reach)
        if n >= _FEWEST_TILES * TILE:
            in_halo = np.searchsorted(self._x, self._x[::TILE] + halo) - np.arange(0, n, TILE)
            count = n // max(TILE, 8 * int(in_halo.mean()))
            if count >= _FEWEST_TILES:
                first_steps = steps if steps.size == count else np.full(count, steps.min())
                if tiles := self._move_tiles(first_steps, halo, threads):
                    in_threads(lambda k: tiles[k].commit(self._fleet), range(count), threads)
                    return tiles
        whole = self._move(self._order, self._x, slice(0, n), steps.min())
        whole.commit(self._fleet)
        return [whole]

    def _move_tiles(self, steps: Floats, halo: float, threads: int) -> list[Moved]:
        """All tiles, or none if one has halted or the seams do not close."""
        count = steps.size
        tiles: dict[int, Moved] = {}
        bounds = [self._x.size * k // count for k in range(count + 1)]

        def move_tile(k: int) -> Moved:
            return self._move_tile(bounds[k], bounds[k + 1], halo, steps[k])

        pending = list(range(count))
        for _ in range(3):
            tiles.update(zip(pending, in_threads(move_tile, pending, threads), strict=True))
            if any(tiles[k].outcome.status != ARRIVED for k in pending):
                break
            seams = {(k - 1) % count for k in pending} | set(pending)
            broken = [k for k in seams if not self._agree(tiles[k], tiles[(k + 1) % count])]
            pending = sorted({*broken, *((k + 1) % count for k in broken)})
            if not pending:
                return list(tiles.values())
            halo *= 3
        return []

    def _move_tile(self, low: int, high: int, halo: float, step: float) -> Moved:
        n, ring = self._x.size, self._setup.ring
        first, last = self._rank(self._x[low] - halo), self._rank(self._x[high - 1] + halo)
        if first >= 0 and last <= n:
            rows, x = self._order[first:last], self._x[first:last]
        else:
            laps, ranks = np.divmod(np.arange(first, last), n)
            rows, x = self._order[ranks], self._x[ranks] + ring * laps
        return self._move(rows, x, slice(low - first, high - first), step)

    def _rank(self, x: float) -> int:
        """The count of vehicles behind x. On a ring it goes on round, lap after lap."""
        ring = self._setup.ring
        laps = math.floor(x / ring) if ring else 0
        return laps * self._x.size + int(self._x.searchsorted(x - laps * ring))

    def _agree(self, rear: Moved, front: Moved) -> bool:
        """Whether two tiles have the same result for the vehicles next to their seam."""
        i, j = rear.core.stop, front.core.start
        before, after = min(4, j), min(4, rear.rows.size - i)
        difference = rear.change(slice(i - before, i + after)) - front.change(
            slice(j - before, j + after)
        )
        return bool(np.abs(difference).max(initial=0) <= _SEAM_TOLERANCES * self._setup.tolerance)

    def _move(self, rows: Ints, x: Floats, core: slice, step: float) -> Moved:
        setup, fleet = self._setup, self._fleet
        sizes = [LAGGED + (setup.lag > 0)] * 2 + [TRAITS, len(fleet.script), WORK, len(fleet.tally)]
        state, rates, traits, script, work, tally = (np.empty((size, rows.size)) for size in sizes)
        watched = (core.start + 1) // 2, (core.stop + rows.size) // 2  # And half of each halo.
        contacts = np.empty(4 * rows.size + 16, CONTACT), np.zeros(1, dtype=np.int64)
        group = Group(
            traits, script, work, tally, *contacts, setup.ring > 0 and x is self._x, *watched
        )
        gather(fleet, rows, x, state, group)
        outcome = integrate(setup, group, state, rates, *self._span, float(step))
        return Moved(outcome, rows, state, rates, group, core)
