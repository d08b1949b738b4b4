"""Where the viewer's frames come from, and the stored run as one such source."""

import bisect
import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from avsim import InputError, Run
from avsim._results import Floats, Frame, Inspection
from avsim_viz._viewer.interpolate import between
from avsim_viz._words import listed

_SURVEYED_FRAMES = 24


@dataclass(frozen=True)
class Ending:
    """Why the frames stop before the scenario's duration."""

    kind: str  # "collision", "failed" or "incomplete"
    text: str
    vehicles: tuple[Any, ...] = ()


def collision_ending(collision: Any) -> Ending:
    """The ending of a run in which vehicles collided."""
    text = f"Vehicles {listed(collision.vehicles)} collided at {collision.time:.2f} s."
    return Ending("collision", text, collision.vehicles)


class Contacts:
    """When vehicles began to touch each other or to leave the road, in order of time."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.vehicles: list[tuple[Any, ...]] = []  # Two collided, and one left the road.
        self._collisions = [0]  # So far.

    def extend(self, contacts: Iterable[tuple[float, tuple[Any, ...]]]) -> None:
        """Add later ones."""
        for time, vehicles in sorted(contacts, key=lambda contact: contact[0]):
            self.times.append(time)
            self.vehicles.append(vehicles)
            self._collisions.append(self._collisions[-1] + (len(vehicles) > 1))

    def forget(self, time: float) -> None:
        """Drop those after `time`."""
        kept = bisect.bisect(self.times, time)
        del self.times[kept:], self.vehicles[kept:], self._collisions[kept + 1 :]

    def between(self, first: float, last: float) -> list[tuple[Any, ...]]:
        """The vehicles of each contact within these times."""
        return self.vehicles[
            bisect.bisect_left(self.times, first) : bisect.bisect(self.times, last)
        ]

    def totals(self, time: float) -> tuple[int, int]:
        """The collisions up to `time`, and the times that a vehicle left the road."""
        count = bisect.bisect(self.times, time)
        return self._collisions[count], count - self._collisions[count]


class Source(Inspection, ABC):
    """Frames at rising `times`, of which more may follow until `end`."""

    detectors: tuple[float, ...]
    contacts: "Contacts"
    times: Floats
    start: float
    end: float
    ending: Ending | None = None
    changed_at: float | None = None  # The time of the first live change.

    @abstractmethod
    def recorded(self, index: int) -> Frame:
        """The frame at `times[index]`."""

    @abstractmethod
    def counts(self, time: float) -> Mapping[str, int]:
        """As `TrafficModel.counts`, where vehicles arrive or leave by ramps."""

    def reach(self, time: float, wait: bool) -> None:
        """Ask for the frames up to `time`. Unless told to `wait`, they may come later."""

    def close(self) -> None:
        """Stop making frames."""

    @property
    def is_whole(self) -> bool:
        """Whether no more frames will come."""
        return self.ending is not None or self.times[-1] >= self.end

    def survey(self, first: float, last: float) -> list[Frame]:
        """A few frames from between two times, as far as they are there. Early ones are closer."""
        low, high = self.index_at(first), self.index_at(last)
        indices = low + (high - low) * np.linspace(0, 1, _SURVEYED_FRAMES) ** 2
        return [self.recorded(index) for index in np.unique(indices.round().astype(int)).tolist()]

    def index_at(self, time: float) -> int:
        """The index of the last frame that is not after `time`."""
        return max(0, int(np.searchsorted(self.times, time, side="right")) - 1)

    def frame_at(self, time: float) -> Frame:
        """The traffic at any time within `times`."""
        index = self.index_at(time)
        before = self.recorded(index)
        if time <= before.time or index + 1 == self.times.size:
            return before
        return between(before, self.recorded(index + 1), time, self.road.layout)


class Playback(Source):
    """A run that is read a few frames at a time."""

    def __init__(self, run: Run) -> None:
        self.times = np.asarray(run.times, dtype=float)
        if not self.times.size:
            raise InputError(f"The run in '{run.folder}' holds no frame yet. Finish it: --resume.")
        super().__init__(run)
        self.start, self.ending = float(self.times[0]), _ending_of(run)
        self.end = run.scenario.duration if run.scenario else float(self.times[-1])
        observed = run.summary.get("detectors", {}).get("positions", ())
        self.detectors = run.scenario.detectors.positions if run.scenario else tuple(observed)
        self._frame = functools.lru_cache(maxsize=4)(run.frame)
        is_counted = run.scenario and (run.scenario.has_arrivals or run.road.has_ramps)
        self._counts = {
            name: np.array(run.counts[name]) for name in (run.counts if is_counted else ())
        }
        self.contacts = Contacts()
        if run.scenario:
            self.contacts.extend(
                (row.time, (row.vehicle,) if row.kind == "off-road" else (row.vehicle, row.other))
                for row in run.contacts.itertuples()
            )

    def recorded(self, index: int) -> Frame:
        return self._frame(index)

    def counts(self, time: float) -> Mapping[str, int]:
        return {name: int(values[self.index_at(time)]) for name, values in self._counts.items()}


def _ending_of(run: Run) -> Ending | None:
    last = float(run.times[-1])
    if run.collision is not None:
        return collision_ending(run.collision)
    if run.status == "failed":
        cause = run.summary.get("error")
        return Ending("failed", cause or f"This run failed after {last:g} s.")
    if run.status == "incomplete":
        return Ending("incomplete", f"This run is incomplete: its frames stop at {last:g} s.")
    return None


def row_of(frame: Frame, vehicle: Any) -> int | None:
    """The row of a vehicle, if it is in the frame."""
    if vehicle is None:
        return None
    rows = np.flatnonzero(frame.vehicle == vehicle)
    return int(rows[0]) if rows.size else None


def chosen_id(name: int | str | None, source: Source, survey: list[Frame]) -> int | str | None:
    """`name` in the type of the source's ids, since a command line gives text alone."""
    if name is None:
        return None
    is_text = any(frame.vehicle.dtype == object for frame in survey)
    try:
        vehicle = str(name) if is_text else int(name)
    except ValueError:
        raise InputError(f"vehicle: the ids here are whole numbers, not '{name}'.") from None
    has_no_more = source.scenario is not None and not source.scenario.has_arrivals
    if has_no_more and row_of(survey[0], vehicle) is None:
        ids = ", ".join(map(str, survey[0].vehicle[:3]))
        raise InputError(f"vehicle: there is no vehicle {vehicle}. The first are {ids}.")
    return vehicle
