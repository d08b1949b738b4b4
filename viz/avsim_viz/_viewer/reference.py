"""Frames of reference: what the picture stands still against."""

import numpy as np

from avsim._results import Frame, shared_rows, spec_of
from avsim_viz._viewer.readings import mean_speed
from avsim_viz._viewer.source import Source

ROAD, SET_SPEED, SLOWEST, TRAFFIC = "road", "set-speed", "slowest", "traffic"
CAPTIONS = {
    ROAD: "fixed to the road",
    SET_SPEED: "moving at the set speed",
    SLOWEST: "moving at the lowest set speed",
    TRAFFIC: "moving with the traffic",
}
_LONG_ROAD = 10_000.0  # Metres. On a longer one a platoon would be lost in a view of all of it.


class References:
    """The frames of reference that a source allows, and how far each has moved along the road."""

    def __init__(self, source: Source, survey: list[Frame]) -> None:
        self._source, self._first = source, survey[0]
        scenario, road, first = source.scenario, source.road, survey[0]
        codes = np.concatenate([frame.controller for frame in survey])
        specs = [*map(spec_of, np.unique(codes)), *(scenario.specs if scenario else ())]
        self.is_automated = scenario is not None and all(spec.has_forces for spec in specs)
        has_inflow = scenario is not None and scenario.has_arrivals
        stayers = min(shared_rows(first, frame)[0].size for frame in survey)
        is_platoon = stayers > 0.5 * max(len(frame) for frame in survey) and not has_inflow
        # The references that move at a multiple of the controller's set speed.
        self._multiples = {} if scenario is None else {SET_SPEED: 1.0}
        if scenario is not None and len(first) and np.ptp(first.set_speed) > 0:
            self._multiples[SLOWEST] = first.set_speed.min() / source.set_speeds(first.time)[-1][1]
        self.names = [ROAD, *self._multiples] + [TRAFFIC] * is_platoon
        has_end = scenario is not None and not road.ring and (road.length or np.inf) <= _LONG_ROAD
        if (
            has_inflow
            or has_end
            or source.detectors
            or road.zones
            or road.narrowings
            or road.has_ramps
            or road.lanes
        ):
            self.default = ROAD
        elif source.road.layout.has_width and road.ring and SLOWEST in self.names:
            self.default = SLOWEST  # So that nobody seems to be driving backwards.
        elif self.is_automated:
            self.default = SET_SPEED
        else:
            self.default = TRAFFIC if is_platoon and not road.ring else ROAD

    def offset(self, name: str, frame: Frame) -> float:
        """The road position of this reference's origin at the time of `frame`."""
        if name in self._multiples:
            times, speeds = np.array(self._source.set_speeds(frame.time)).T
            return float(np.diff(times, append=frame.time) @ speeds) * self._multiples[name]
        if name == TRAFFIC:
            then, now = shared_rows(self._first, frame)
            return float(np.mean(frame.x[now] - self._first.x[then])) if now.size else 0.0
        return 0.0

    def speed(self, name: str, frame: Frame) -> float:
        """How fast this reference moves at the time of `frame`."""
        if name in self._multiples:
            return self._source.set_speeds(frame.time)[-1][1] * self._multiples[name]
        return float(np.nan_to_num(mean_speed(frame))) if name == TRAFFIC else 0.0
