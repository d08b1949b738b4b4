"""The sources, files and times that the viewer is given, checked."""

from pathlib import Path
from typing import Any

from avsim import InputError, Run, Scenario, load_scenario, open_run
from avsim._results import is_run_folder, units
from avsim_viz._viewer import encoder, pace
from avsim_viz._viewer.options import quantity
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.source import Source

Time = float | str | None


def open_source(source: Any) -> Run | Scenario:
    """A run or a scenario, from whatever names one."""
    if isinstance(source, Run):
        return source
    return open_run(source) if is_run_folder(source) else load_scenario(source)


def frame_rate(path: Path, fps: int | None) -> int:
    """The frames a second for this kind of video file."""
    suffix = path.suffix.lower()
    most = encoder.GREATEST_FRAME_RATES[suffix]
    if fps is not None and not (isinstance(fps, int) and 1 <= fps <= most):
        raise InputError(f"fps: give a whole number from 1 to {most} for a {suffix} file.")
    return fps or encoder.FRAME_RATES[suffix]


def checked_time(name: str, value: Time, source: Source) -> float:
    """A time within the run; by default its start."""
    time = quantity(name, value, units.TIME)
    end = source.times[-1] if source.is_whole and name != "until" else source.end
    if time is not None and not source.start <= time <= end + 1e-6 * abs(end):
        raise InputError(f"{name}: give a time from {source.start:.7g} s to {end:.7g} s.")
    return source.start if time is None else min(time, float(end))


def video_interval(
    session: Session, start: Time, until: Time, may_choose: bool
) -> tuple[float, float]:
    """The times of a video's first and last frame. If it `may_choose`, it keeps the video short."""
    source = session.source
    first = checked_time("start", start, source)
    last = source.end if until is None else checked_time("until", until, source)
    if last < first:
        raise InputError(f"until: give a time after the start, {first:g} s.")
    if may_choose and last - first > 2 * pace.SHOWING * session.rate:
        if until is None:
            return first, first + pace.SHOWING * session.rate
        session.rate = pace.rate_above((last - first) / (2 * pace.SHOWING))
    return first, last
