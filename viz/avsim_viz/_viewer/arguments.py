"""The sources, files and times that the viewer is given, checked."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from avsim import InputError, Run, Scenario, load_scenario, open_run
from avsim._results import is_run_folder, units
from avsim_viz._viewer import encoder, pace
from avsim_viz._viewer.options import quantity
from avsim_viz._viewer.stage import Stage

Time = float | str | None


def open_sources(given: Any, overrides: Mapping[str, Any] | None) -> list[Run | Scenario]:
    """A run or a scenario, or two of them, from whatever names them."""
    named = given if isinstance(given, list | tuple) else [given]
    if not 1 <= len(named) <= 2:
        raise InputError(f"Give one scenario or run to watch, or two. These are {len(named)}.")
    runs = [isinstance(each, Run) or is_run_folder(each) for each in named]
    if overrides and any(runs):
        raise InputError("--set needs a scenario. Give the run's scenario.toml instead.")
    return [
        (each if isinstance(each, Run) else open_run(each))
        if is_run
        else load_scenario(each, overrides)
        for each, is_run in zip(named, runs, strict=True)
    ]


def frame_rate(path: Path, fps: int | None) -> int:
    """The frames a second for this kind of video file."""
    suffix = path.suffix.lower()
    most = encoder.GREATEST_FRAME_RATES[suffix]
    if fps is not None and not (isinstance(fps, int) and 1 <= fps <= most):
        raise InputError(f"fps: give a whole number from 1 to {most} for a {suffix} file.")
    return fps or encoder.FRAME_RATES[suffix]


def checked_time(name: str, value: Time, stage: Stage) -> float:
    """A time within the run; by default its start."""
    time, sources = quantity(name, value, units.TIME), [each.source for each in stage.sessions]
    known = max(each.times[-1] if each.is_whole else each.end for each in sources)
    end = stage.end if name == "until" else min(stage.end, known)
    if time is not None and not stage.start <= time <= end + 1e-6 * abs(end):
        raise InputError(f"{name}: give a time from {stage.start:.7g} s to {end:.7g} s.")
    return stage.start if time is None else min(time, float(end))


def video_interval(stage: Stage, start: Time, until: Time, may_choose: bool) -> tuple[float, float]:
    """The times of a video's first and last frame. If it `may_choose`, it keeps the video short."""
    first = checked_time("start", start, stage)
    last = stage.end if until is None else checked_time("until", until, stage)
    if last < first:
        raise InputError(f"until: give a time after the start, {first:g} s.")
    if may_choose and last - first > 2 * pace.SHOWING * stage.rate:
        if until is None:
            return first, first + pace.SHOWING * stage.rate
        stage.rate = pace.rate_above((last - first) / (2 * pace.SHOWING))
    return first, last
