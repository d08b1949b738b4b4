"""The sources, files and times that the viewer is given, checked."""

import os
from pathlib import Path
from typing import Any

from avsim import InputError, Run, Scenario, load_scenario, open_run
from avsim._results import bundled_scenarios, units
from avsim_viz._viewer import encoder, pace
from avsim_viz._viewer.options import quantity
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.source import Source

Time = float | str | None


def is_run_folder(source: object) -> bool:
    """Whether `source` names a folder, and not the bundled scenario of the same name."""
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):  # noqa: PTH112
        return False
    return source not in bundled_scenarios() or Path(source, "run.json").exists()


def open_source(source: Any) -> Run | Scenario:
    """A run or a scenario, from whatever names one."""
    if isinstance(source, Run):
        return source
    return open_run(source) if is_run_folder(source) else load_scenario(source)


def screenshot_path(file: str | os.PathLike[str], overwrite: bool) -> Path:
    """`file`, if a picture may be written there."""
    if Path(file).suffix.lower() != ".png":
        raise InputError(f"'{file}' must end in .png.")
    check_free(file, overwrite)
    return Path(file)


def check_free(file: str | os.PathLike[str], overwrite: bool) -> None:
    """Refuse before the work, or the session, that would otherwise be lost."""
    if os.path.isdir(file) or (os.path.lexists(file) and not overwrite):  # noqa: PTH112
        raise InputError(f"'{file}' already exists. Choose another name, or add --overwrite.")


def frame_rate(path: Path, fps: int | None) -> int:
    """The frames a second for this kind of video file."""
    suffix = path.suffix.lower()
    if suffix not in encoder.FRAME_RATES:
        raise InputError(f"'{path}' must end in .mp4 or .gif.")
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
