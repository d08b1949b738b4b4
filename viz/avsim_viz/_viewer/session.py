"""One viewing of a source: the time, the view and the choices. It draws nothing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from avsim import InputError
from avsim._results import Frame, Overlay, Profile, has_overlay
from avsim_viz._view import paper_view, road_view
from avsim_viz._viewer.camera import Camera
from avsim_viz._viewer.history import History
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import Options
from avsim_viz._viewer.pace import default_rate
from avsim_viz._viewer.ranges import Interval, Ranges
from avsim_viz._viewer.readings import Gauge
from avsim_viz._viewer.reference import ROAD, References
from avsim_viz._viewer.source import Source, chosen_id, row_of

_HISTORY_SECONDS = 0.002  # The part of a window's frame that may go into catching up.
_LOOKAHEAD_SECONDS = 0.1
_CROWD, _PROFILE_SECONDS = 300, 0.06


@dataclass(frozen=True)
class Scene:
    """The traffic at the time on show."""

    frame: Frame
    recorded: Frame  # The last one that is not interpolated.
    profile: Profile
    overlay: Profile | None
    offset: float  # The road position of the origin of the frame of reference.
    drift: float  # The speed of the frame of reference.
    chosen: int | None  # The row of the chosen vehicle, while it is on the road.


class Session:
    """Moves through a source. With `is_patient`, it waits for whatever is still being computed."""

    def __init__(self, source: Source, options: Options, is_patient: bool) -> None:
        self.source, self.is_patient = source, is_patient
        self.colouring, self.has_charts, self.field = options.colour, options.charts, "density"
        self.is_paused, self.is_following = False, options.follow == "vehicle"
        self.time = self._target = source.start
        survey = source.survey(source.start, source.end)
        self.references = references = References(source, survey)
        self.reference = self._first_reference(options.follow)
        self.rate = default_rate(source, survey[0], references.speed(self.reference, survey[0]))
        self.gauge = Gauge(source, references.is_automated)
        self.camera = Camera(source.road.ring, source.road.width)
        self.chosen: Any = chosen_id(options.vehicle, source, survey)
        self.period = source.start, source.end
        self._observed: tuple[float, Profile] | None = None
        # A live run's diagram begins short, and doubles until it spans the duration.
        span = source.end - source.start
        halvings = max(0, int(np.log2(span / self.rate / 10))) if isinstance(source, Live) else 0
        self._take_stock(survey, span / 2**halvings)
        if isinstance(source, Live) and references.is_automated:
            self.ranges.speed.include(survey[0].set_speed)  # Where the speeds are going.
        scenario = source.scenario
        is_modelled = scenario is not None and len(self.controllers) <= 1 and has_overlay(scenario)
        self.overlay = Overlay(scenario) if scenario and is_modelled else None
        self.scene = self._scene()

    def confine(self, first: float, last: float) -> None:
        """Fit the timeline, the view and the scales to the part of the run that will be shown."""
        self.period, start = (first, last), self.source.start
        self._take_stock(
            self.source.survey(start if self.has_charts else first, last), last - start
        )

    @property
    def lead(self) -> float:
        """How far a live model may be ahead of the picture that it is feeding."""
        return self.rate * _LOOKAHEAD_SECONDS + float(np.diff(self.source.times[-2:]).sum())

    @property
    def extent(self) -> tuple[float, float]:
        """The stretch that holds all the traffic seen, in the frame of reference."""
        if self.source.road.ring:
            return 0.0, self.source.road.ring
        low, high = self.extents[self.reference].ends(100.0)
        margin = 0.015 * (high - low) + 5.0
        return low - margin, high + margin

    @property
    def set_speed(self) -> float | None:
        """The speed about which automated traffic settles; None for any other traffic."""
        return self.source.set_speeds(self.time)[-1][1] if self.references.is_automated else None

    @property
    def interaction_density(self) -> float | None:
        """The density from which automated vehicles in single file interact, if these are such."""
        scenario = self.source.scenario
        applies = scenario and self.references.is_automated and scenario.road.layout.keeps_order
        return scenario.controller.interaction_density if scenario and applies else None

    @property
    def is_at_end(self) -> bool:
        """Whether the last frame that there will ever be is on show."""
        return self.source.is_whole and self.time >= self.source.times[-1]

    @property
    def is_hurried(self) -> bool:
        """Whether this is a playing window, in which the charts may be a few frames old."""
        return not (self.is_patient or self.is_paused or self.is_at_end)

    @property
    def is_behind(self) -> bool:
        """Whether the model has not yet reached the time that is asked for."""
        return self._target > self.time and not self.source.is_whole

    @property
    def is_overlay_withdrawn(self) -> bool:
        """Whether live changes have led the vehicles away from the scenario that was solved."""
        return self.source.changed_at is not None and self.time > self.source.changed_at

    def seek(self, time: float) -> None:
        """Go to `time`, or as near to it as the frames allow."""
        self._target = min(max(time, self.source.start), self.source.end)
        self.play(0.0)

    def step(self, count: int) -> None:
        """Pause at the next recorded frame (1) or the one before (-1)."""
        self.is_paused, source = True, self.source
        index = source.index_at(self.time)
        index += count if count > 0 or source.times[index] == self.time else 0
        if index < source.times.size:
            self.seek(float(source.times[max(index, 0)]))
        elif source.scenario and not source.is_whole:
            times = source.scenario.record_times()
            self.seek(float(times[np.searchsorted(times, self.time, side="right")]))

    def play(self, seconds: float) -> None:
        """Let `seconds` of the viewer's own time pass."""
        rate = 0.0 if self.is_paused else self.rate
        self._target = max(self._target, self.time + rate * seconds) if seconds else self._target
        if self.is_patient:
            # In stages, so that the history sees a live run's frames before they are dropped.
            while self.has_charts and (stage := self.history.next_time) < self._target:
                self._go_to(stage, 0.0, np.inf)
                if self.time < stage:
                    break
            self._go_to(self._target, 0.0, np.inf if self.has_charts else 0.0)
        else:
            catching_up = _HISTORY_SECONDS * (1 if self.is_hurried else 10)
            self._go_to(self._target, rate * _LOOKAHEAD_SECONDS, catching_up)
        self.scene = self._scene()

    def change(self, event: Any) -> None:
        """Let an event begin in a live run: where the model is, or back where the picture is."""
        source = self.source
        assert isinstance(source, Live)
        if source.is_whole or self.time < source.times[-1] - self.lead:
            source.rewind(self.time)
            self.history.forget(source.times[-1])
            self._target = float(source.times[-1])
        source.apply(event)
        self.play(0.0)

    def set_reference(self, name: str) -> None:
        """Change the frame of reference, with the same vehicles in view."""
        self.camera.centre += self.scene.offset - self.references.offset(name, self.scene.frame)
        self.reference = name
        self.scene = self._scene()

    def choose(self, vehicle: Any) -> None:
        """Inspect a vehicle, by its id; with None, let go of it."""
        self.chosen = vehicle.item() if isinstance(vehicle, np.generic) else vehicle
        self.is_following &= vehicle is not None
        self.scene = self._scene()

    def close(self) -> None:
        """Stop all work in the background."""
        self.source.close()
        if self.overlay:
            self.overlay.close()

    def _go_to(self, time: float, ahead: float, history_seconds: float) -> None:
        source = self.source
        source.reach(time + ahead, self.is_patient)
        self.time = float(min(max(time, source.times[0]), source.times[-1]))
        for frame, profile in self.history.grow(self.time, history_seconds):
            self._include(frame, profile)

    def _scene(self) -> Scene:
        source, references = self.source, self.references
        frame = source.frame_at(self.time)
        drift = references.speed(self.reference, frame)
        profile = self._profile(frame, drift)
        self._include(frame, profile)
        overlay = None
        if self.overlay and self.has_charts and not self.is_overlay_withdrawn:
            overlay = self.overlay.at(self.time, self.is_patient)
        offset, row = references.offset(self.reference, frame), row_of(frame, self.chosen)
        recorded = source.recorded(source.index_at(self.time))
        return Scene(frame, recorded, profile, overlay, offset, drift, row)

    def _profile(self, frame: Frame, drift: float) -> Profile:
        """A crowded cross-section is slow to observe, so a playing window keeps it a moment."""
        if (
            self._observed
            and self.is_hurried
            and self.source.road.layout.has_width
            and len(frame) > _CROWD
        ):
            age, profile = frame.time - self._observed[0], self._observed[1]
            if 0 <= age < self.rate * _PROFILE_SECONDS:
                return replace(profile, x=profile.x + drift * age)
        self._observed = frame.time, self.source.profile(frame)
        return self._observed[1]

    def _first_reference(self, follow: str | None) -> str:
        names = self.references.names
        if follow not in (None, "vehicle", *names):
            raise InputError(f"follow: this run has no '{follow}'. Choose {' or '.join(names)}.")
        return follow if follow in names else self.references.default

    def _take_stock(self, survey: list[Frame], history_span: float) -> None:
        """Start the extents, the units and the scales from a few frames."""
        source, scenario = self.source, self.source.scenario
        self.extents = {name: Interval() for name in self.references.names}
        self.controllers: set[int] = set()
        self._include_road(survey)
        usual = road_view(source.end - source.start, np.ptp(self.extent))
        self.view = paper_view(scenario.scales) if scenario and scenario.scales else usual
        self.ranges = Ranges(self.view, self._dense_from(survey[0]))
        for frame in survey:
            self._include(frame, source.profile(frame))
        self.gauge_range = Interval()
        if self.has_charts:
            self.gauge_range.include([self.gauge.read(frame) for frame in survey])
        self.history = History(source, self.references, self.gauge, history_span)

    def _dense_from(self, first: Frame) -> float | None:
        """The density that counts as a jam. On a ring that is not the one at which all settle."""
        ring, level = self.source.road.ring, self.interaction_density
        return max(level, 1.2 * len(first) * self.source.mass / ring) if level and ring else level

    def _include(self, frame: Frame, profile: Profile) -> None:
        self.ranges.include(frame, profile)
        self.controllers.update(np.flatnonzero(np.bincount(frame.controller)).tolist())
        self._include_positions(frame)

    def _include_positions(self, frame: Frame) -> None:
        if len(frame):
            ends = np.array([frame.x.min(), frame.x.max()])
            for name, extent in self.extents.items():
                extent.include(ends - self.references.offset(name, frame))

    def _include_road(self, survey: list[Frame]) -> None:
        road, scenario, extent = self.source.road, self.source.scenario, self.extents[ROAD]
        for start, end, _, ramp in (*road.zone_rows(), *road.narrowing_rows()):
            extent.include([start - ramp, end + ramp])
        extent.include(self.source.detectors)
        if scenario is not None:
            extent.include(road.length or np.nan)
            extent.include(0.0 if scenario.inflow else np.nan)
        for frame in survey:
            self._include_positions(frame)
