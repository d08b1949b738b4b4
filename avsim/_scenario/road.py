"""The scenario's tables for the road, its inflow and its detectors."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from avsim._arrays import Floats
from avsim._input.values import (
    Flow,
    Length,
    NotNegative,
    Positive,
    Section,
    Share,
    Speed,
    Time,
    Whole,
)
from avsim._layout import Layout


class Stretch(Section):
    """A part of the road."""

    start: Length
    """Where it begins."""
    end: Length
    """Where it ends."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must lie beyond start")
        return self


class Zone(Stretch):
    """A stretch with a speed limit."""

    speed_limit: Annotated[Speed, Positive]
    """The greatest set speed inside the zone."""
    ramp: Annotated[Length, NotNegative] = 100.0
    """The distance before and after the zone over which the set speed changes."""


class Narrowing(Stretch):
    """A stretch on which the road is narrower."""

    width: Annotated[Length, Positive]
    """The road's width on this stretch."""
    ramp: Annotated[Length, Positive] = 200.0
    """The length of the taper at each end."""
    side: Literal["both", "left", "right"] = "both"
    """Which edges move in. One side alone makes a lane drop."""

    def insets(self, road_width: float) -> tuple[float, float]:
        """How far the left edge and the right edge move in."""
        lost, share = road_width - self.width, {"both": 0.5, "left": 1.0, "right": 0.0}[self.side]
        return share * lost, (1.0 - share) * lost


class DemandChange(Section):
    """A new demand, which holds until the next change."""

    time: Annotated[Time, NotNegative]
    """When it begins."""
    demand: Annotated[Flow, NotNegative]
    """The flow that wants to enter from then on."""


class Source(Section):
    """Vehicles that want to enter at one place. Those that cannot, wait."""

    demand: Annotated[Flow, NotNegative]
    """The flow that wants to enter, from time 0."""
    changes: tuple[DemandChange, ...] = ()
    """Later demands, in order of time."""
    speed: Annotated[Speed, Positive] | None = None
    """The speed at entry where the road is clear. Default: each vehicle's set speed."""
    arrivals: Literal["regular", "random"] = "regular"
    """Even headways, or a seeded Poisson process."""

    @model_validator(mode="after")
    def _changes_ordered(self) -> Self:
        if np.any(np.diff([change.time for change in self.changes]) <= 0):
            raise ValueError("list the changes in order of time, each time once")
        return self

    def cumulative(self, duration: float) -> tuple[Floats, Floats]:
        """Times from 0 to `duration` and the vehicles due by each; it is linear between them."""
        changes = [change for change in self.changes if change.time < duration]
        times = np.array([0.0, *(change.time for change in changes), duration])
        flows = np.array([self.demand, *(change.demand for change in changes)])
        return times, np.concatenate([[0.0], np.cumsum(flows * np.diff(times))])


def source_key(ramp: int) -> str:
    """The table of the on-ramp with this index, or for -1 that of the inflow."""
    return f"road.on_ramps.{ramp}" if ramp >= 0 else "inflow"


class Inflow(Source):
    """Vehicles that enter an open road at x = 0."""


class Ramp(Stretch):
    """A strip beside the road's right edge."""

    width: Annotated[Length, Positive] = 3.4
    """The strip's width."""


class OnRamp(Source, Ramp):
    """A strip beside the right edge. Vehicles appear at its start, and must leave it by its end."""


class OffRamp(Ramp):
    """A strip beside the right edge, at whose end vehicles leave the road."""

    share: Share
    """The share of the passing vehicles that make for it."""


class Road(Section):
    """The road."""

    kind: Literal["open", "ring"] = "open"
    """An open road or a ring."""
    layout: Layout = Layout.SINGLE_FILE
    """One behind another, or anywhere across the width. Default: that of `controller.kind`."""
    length: Annotated[Length, Positive] | None = None
    """A ring's circumference. On an open road, where vehicles leave; without it they never do."""
    width: Annotated[Length, Positive] = 10.2
    """From edge to edge."""
    lanes: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    """On the plane: equal lanes across the width, for the drivers who keep to them."""
    zones: tuple[Zone, ...] = ()
    """Speed zones."""
    narrowings: tuple[Narrowing, ...] = ()
    """Narrow stretches, on the plane."""
    on_ramps: tuple[OnRamp, ...] = ()
    """Where vehicles join, on the plane."""
    off_ramps: tuple[OffRamp, ...] = ()
    """Where vehicles leave, on the plane."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "ring" and self.length is None:
            raise ValueError('a ring needs its length: add, for example, length = "1 km"')
        if any(narrowing.width >= self.width for narrowing in self.narrowings):
            raise ValueError("each of the narrowings needs a width below the road's width")
        self._check_ramps()
        return self

    def _check_ramps(self) -> None:
        ramps = [
            (ramp.start, ramp.end, f"{key}.{index}")
            for key in ("on_ramps", "off_ramps")
            for index, ramp in enumerate(getattr(self, key))
        ]
        for start, end, name in ramps:
            if start < 0 or end > (self.length or -1):
                raise ValueError(
                    f"{name} must lie between 0 and road.length. Move it, or raise that"
                )
            for index, part in enumerate(self.narrowings):
                laps = (-self.ring, 0.0, self.ring) if part.insets(self.width)[1] else ()
                first, last = part.start - part.ramp, part.end + part.ramp
                if any(start + lap < last and first < end + lap for lap in laps):
                    raise ValueError(
                        f"{name} overlaps narrowings.{index}, whose tapers reach from {first:g} to "
                        f"{last:g} m. Move them apart"
                    )
        for (_, end, name), (start, _, following) in pairwise(sorted(ramps)):
            if start < end:
                raise ValueError(f"{name} overlaps {following}. Move them apart")

    @property
    def has_ramps(self) -> bool:
        """Whether it has an on-ramp or an off-ramp."""
        return bool(self.on_ramps or self.off_ramps)

    @property
    def ring(self) -> float:
        """The circumference, or 0 on an open road."""
        return self.length if self.kind == "ring" and self.length else 0.0

    def lane_centres(self) -> Floats:
        """The y of each lane's middle, from the right."""
        return self.width * ((np.arange(self.lanes or 1) + 0.5) / (self.lanes or 1) - 0.5)

    def zone_rows(self) -> Floats:
        """The speed zones as kernels take them."""
        rows = [(zone.start, zone.end, zone.speed_limit, zone.ramp) for zone in self.zones]
        return np.array(rows, dtype=float).reshape(-1, 4)

    def narrowing_rows(self) -> Floats:
        """The narrowings as kernels take them."""
        rows = [(part.start, part.end, part.width, part.ramp) for part in self.narrowings]
        return np.array(rows, dtype=float).reshape(-1, 4)


class Detectors(Section):
    """Loop detectors."""

    positions: tuple[Length, ...] = ()
    """Where they lie."""
    period: Annotated[Time, Positive] = 60.0
    """The time over which each count is taken."""
