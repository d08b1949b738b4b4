"""Lines the vehicles up along the road, so that each one's neighbours stand next to it."""

import math

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._jit import inline, kernel
from avsim._micro.sampled.records import PLACE, Columns, Instant, Records
from avsim._micro.threads import in_chunks


class Line:
    """The vehicles in order of x. `places[first:last]` holds each one once."""

    def __init__(self, ring: float) -> None:
        self._ring = ring
        self._store = self.places = np.empty(0, PLACE)
        self._order = np.empty(0, np.int64)
        self._x = np.empty(0)
        self.first = self.last = 0

    def forget(self, motion: Records) -> None:
        """Start afresh, after the fleet's rows have changed."""
        x = motion["x"] % self._ring if self._ring else motion["x"]
        self._order, self._x = np.argsort(x, kind="stable"), np.empty(motion.size)

    def arrange(
        self, motion: Records, fleet: Columns, now: Instant, padding: tuple[float, float]
    ) -> None:
        """Line up. Copies pad a ring by a distance, and by one for each (m/s)² of the fastest."""
        order, x = self._order, self._x
        self.first, after = _sort(motion, now.elapsed, self._ring, *padding, order, x)
        self.last = self.first + order.size
        if self._store.size < self.last + after:
            self._store = np.empty(self.last + after + 64, PLACE)
        self.places = self._store[: self.last + after]
        sizes, lap = (fleet.length, fleet.width), (self.first, self._ring)
        in_chunks(_fill, 0, self.places.size, motion, sizes, now, order, x, lap, self.places)


@inline
def _is_after(x: float, row: int, other_x: float, other_row: int) -> bool:
    """Rows break ties, so that the order does not depend on the one before it."""
    return x > other_x or (x == other_x and row > other_row)


@kernel
def _sort(
    motion: Records, tau: float, ring: float, reach: float, stop: float, order: Ints, x: Floats
) -> tuple[int, int]:
    """Insertion sort, which is linear as few pass in one period. Gives the copies at each end."""
    count, fastest = order.size, 0.0
    for at in range(count):
        row = order[at]
        car = motion[row]
        place = car.x + tau * (car.u + 0.5 * tau * car.ax) if tau > 0.0 else car.x
        if ring > 0.0:
            place -= ring * math.floor(place / ring)
        fastest = max(fastest, car.u)
        while at > 0 and _is_after(x[at - 1], order[at - 1], place, row):
            x[at], order[at] = x[at - 1], order[at - 1]
            at -= 1
        x[at], order[at] = place, row
    if ring == 0.0:
        return 0, 0
    reach += stop * fastest * fastest
    before = after = 0
    while before < count and x[count - 1 - before] - ring >= x[0] - reach:
        before += 1
    while after < count and x[after] + ring <= x[count - 1] + reach:
        after += 1
    return before, after


@kernel
def _fill(
    motion: Records,
    sizes: tuple[Floats, Floats],
    now: Instant,
    order: Ints,
    x: Floats,
    lap: tuple[int, float],
    places: Records,
    start: int,
    stop: int,
) -> None:
    count, tau, (first, ring) = order.size, now.elapsed, lap
    for index in range(start, stop):
        laps = -1 if index < first else (1 if index >= first + count else 0)
        at = index - first - laps * count
        row = order[at]
        car, place = motion[row], places[index]
        ax, ay = (car.last_ax, car.last_ay) if now.is_start else (car.ax, car.ay)
        if math.isnan(car.last_ax) and tau == 0.0:
            ax = ay = 0.0
        place.x, place.y = x[at] + laps * ring, car.y + tau * (car.w + 0.5 * tau * ay)
        place.u, place.w, place.ax, place.ay = car.u + tau * ax, car.w + tau * ay, ax, ay
        place.length, place.width, place.row = sizes[0][row], sizes[1][row], row
