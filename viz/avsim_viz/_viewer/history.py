"""A digest of the run so far, of bounded size, for the space-time diagram and the energy."""

import math
import time as clock
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from avsim._results import Floats, Frame, Profile
from avsim_viz._viewer.readings import Gauge, sampled
from avsim_viz._viewer.reference import References
from avsim_viz._viewer.source import Source

COLUMNS = 256
_POINTS = 256
_COARSE_FIRST = np.array(sorted(range(COLUMNS + 1), key=lambda n: -math.gcd(n, COLUMNS)))


@dataclass(frozen=True)
class Column:
    """The traffic at one time."""

    profile: Profile
    offsets: dict[str, float]  # Of every frame of reference.
    gauge_time: float  # That of the last recorded frame: an energy is never interpolated.
    gauge: float


class History:
    """`COLUMNS` evenly spaced times over a `span` that doubles when the run outgrows it."""

    def __init__(self, source: Source, references: References, gauge: Gauge, span: float) -> None:
        self._source, self._references, self._gauge = source, references, gauge
        self.span = max(span, 1e-3)
        self.columns: dict[int, Column] = {}
        self.version = self.rewinds = 0  # Counts of changes, so that pictures of it can be kept.
        self._credit = 0.0  # Seconds; negative after a column that took longer than allowed.

    def time_of(self, index: Any) -> Any:
        """The time of a column."""
        return self._source.start + self.span * index / COLUMNS

    @property
    def next_time(self) -> float:
        """The time of the first column that is missing, or of one beyond the last."""
        return self.time_of(min(self._missing(np.inf), default=COLUMNS + 1))

    def grow(self, time: float, seconds: float) -> Iterator[tuple[Frame, Profile]]:
        """Add columns up to `time`, for `seconds` a call on average, and yield what they show.

        They come from coarse to fine, so that haste leaves the diagram blurred and not behind.
        """
        deadline = clock.perf_counter() + min(self._credit, 0.0) + seconds
        while time > self.time_of(COLUMNS) + 1e-9 * self.span:
            self.span *= 2
            self.columns = {at // 2: column for at, column in self.columns.items() if at % 2 == 0}
            self.version += 1
        for index in self._missing(time):
            if clock.perf_counter() >= deadline:
                break
            frame = self._source.frame_at(self.time_of(index))
            profile = self._source.profile(frame)
            self.columns[index] = self._column(frame, profile)
            self.version += 1
            yield frame, profile
        self._credit = deadline - clock.perf_counter()

    def forget(self, time: float) -> None:
        """Drop the columns after `time`."""
        self.columns = {at: kept for at, kept in self.columns.items() if self.time_of(at) <= time}
        self.version, self.rewinds = self.version + 1, self.rewinds + 1

    def readings(self) -> tuple[Floats, Floats]:
        """The gauge's times and values, in order."""
        points = sorted(
            {column.gauge_time: column.gauge for column in self.columns.values()}.items()
        )
        times, values = np.array(points).reshape(-1, 2).T
        return times, values

    def field(self, name: str, reference: str, x: Floats, index: int) -> Floats:
        """A column's "density" or "speed" at positions in a frame of reference."""
        column = self.columns[index]
        where = x + column.offsets[reference]
        return sampled(column.profile, name, where, self._source.road.ring)

    def _missing(self, until: float) -> list[int]:
        """The columns that can still be made, the coarsest first."""
        times = self.time_of(_COARSE_FIRST)
        due = _COARSE_FIRST[(times >= self._source.times[0]) & (times <= until)]
        return [index for index in due.tolist() if index not in self.columns]

    def _column(self, frame: Frame, profile: Profile) -> Column:
        source, references = self._source, self._references
        recorded = source.recorded(source.index_at(frame.time))
        offsets = {name: references.offset(name, frame) for name in references.names}
        if profile.x.size > _POINTS:
            x = np.linspace(profile.x[0], profile.x[-1], _POINTS)
            fields = (sampled(profile, name, x, 0.0) for name in ("density", "speed"))
            profile = Profile(x, *fields)
        return Column(profile, offsets, recorded.time, self._gauge.read(recorded))
