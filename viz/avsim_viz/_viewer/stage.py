"""What the sessions in one picture share: the clock and the colour scales. It draws nothing."""

from collections.abc import Sequence

import numpy as np

from avsim import InputError
from avsim_viz._viewer.options import Options
from avsim_viz._viewer.pace import LOOKAHEAD_SECONDS, default_rate
from avsim_viz._viewer.ranges import Ranges
from avsim_viz._viewer.reference import ROAD
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.source import Source


class Stage:
    """Moves through one source or two. With `is_patient`, it waits for what is being computed."""

    def __init__(self, sources: Sequence[Source], options: Options, is_patient: bool) -> None:
        self.is_patient, self.is_shared = is_patient, len(sources) > 1
        self.start, self.end = max(s.start for s in sources), min(s.end for s in sources)
        if self.start > self.end:
            spans = " and ".join(f"{each.start:g} to {each.end:g} s" for each in sources)
            raise InputError(f"The two have no time in common: they cover {spans}.")
        self.period, self.is_paused = (self.start, self.end), False
        self.time = self.target = self.start
        self.colouring, self.field, self.has_charts = options.colour, "density", options.charts
        self._fixed = {options.colour: options.colour_range} if options.colour_range else {}
        self.sessions = sessions = [Session(self, source, options) for source in sources]
        if options.follow is None and len({round(each.drift, 3) for each in sessions}) > 1:
            for session in sessions:  # Views that move differently would mislead.
                session.reference = ROAD
        self.rate = min(default_rate(each.source, each.first, each.drift) for each in sessions)
        self._take_stock(None)
        self.play(0.0)

    def confine(self, first: float, last: float) -> None:
        """Fit the timeline, the view and the scales to the part of the run that will be shown."""
        self.period = first, last
        self._take_stock(self.period)

    @property
    def set_speed(self) -> float | None:
        """The speed about which all the traffic on show settles, if there is one."""
        speeds = {session.set_speed for session in self.sessions}
        return speeds.pop() if len(speeds) == 1 else None

    @property
    def is_at_end(self) -> bool:
        """Whether time can go no further."""
        return self.time >= self.end or all(session.is_at_end for session in self.sessions)

    @property
    def is_hurried(self) -> bool:
        """Whether this is a playing window, in which the charts may be a few frames old."""
        return not (self.is_patient or self.is_paused or self.is_at_end)

    @property
    def is_behind(self) -> bool:
        """Whether a model has not yet reached the time that is asked for."""
        return self.target > self.time and not all(s.source.is_whole for s in self.sessions)

    def seek(self, time: float) -> None:
        """Go to `time`, or as near to it as the frames allow."""
        self.target = min(max(time, self.start), self.end)
        self.play(0.0)

    def step(self, count: int) -> None:
        """Pause at the next recorded frame (1) or the one before (-1) of the longest source."""
        self.is_paused = True
        source = max((each.source for each in self.sessions), key=lambda s: not s.ending)
        index = source.index_at(self.time)
        index += count if count > 0 or source.times[index] == self.time else 0
        if index < source.times.size:
            self.seek(float(source.times[max(index, 0)]))
        elif source.scenario and not source.is_whole:
            times = source.scenario.record_times()
            self.seek(float(times[np.searchsorted(times, self.time, side="right")]))

    def play(self, seconds: float) -> None:
        """Let `seconds` of the viewer's own time pass. A slow model holds the other one back."""
        rate = 0.0 if self.is_paused else self.rate
        if seconds:
            self.target = min(max(self.target, self.time + rate * seconds), self.end)
        for session in self.sessions:
            session.reach(self.target, 0.0 if self.is_patient else rate * LOOKAHEAD_SECONDS)
        sources = [session.source for session in self.sessions]
        time = min([self.target, *(each.times[-1] for each in sources if not each.is_whole)])
        time = max(time, *(each.times[0] for each in sources))
        self.time = float(min(time, max(each.times[-1] for each in sources)))
        for session in self.sessions:
            session.show(self.time)

    def close(self) -> None:
        """Stop all work in the background."""
        for session in self.sessions:
            session.close()

    def _take_stock(self, period: tuple[float, float] | None) -> None:
        """Start the extents, the units and the scales from a few frames."""
        surveys = [session.survey(period) for session in self.sessions]
        first = self.sessions[0]
        self.ranges = Ranges(first.view, None if self.is_shared else first.dense_from, self._fixed)
        for session, survey in zip(self.sessions, surveys, strict=True):
            session.take_stock(survey, period)
