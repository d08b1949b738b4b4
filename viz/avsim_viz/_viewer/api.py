"""Watching a scenario or a run: in a window, as a video, or as one picture."""

import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pygame

from avsim import InputError, Run, RunError, Scenario, save_scenario
from avsim._results import (
    Progress,
    ScenarioSource,
    check_file,
    check_limit,
    new_file,
    notices,
    silent,
)
from avsim_viz._viewer import encoder, pace, window
from avsim_viz._viewer.arguments import Time, checked_time, frame_rate, open_source, video_interval
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import Options, checked_options
from avsim_viz._viewer.picture import Picture
from avsim_viz._viewer.session import Session
from avsim_viz._viewer.source import Playback, Source

_VIDEO_FRAMES = 500_000


@dataclass(frozen=True)
class Video:
    """A file that shows the run from `start` to `until` seconds, at `rate` times real time."""

    path: Path
    start: float
    until: float
    rate: float
    fps: int
    frames: int

    def __fspath__(self) -> str:
        return str(self.path)


def watch(
    source: Run | ScenarioSource,
    *,
    start: Time = None,
    rate: float | None = None,
    save: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **view: Any,
) -> Scenario | None:
    """Open a window on a run or its folder, or on a scenario that is simulated as it is watched.

    After a live session this returns the scenario, with the changes made, that repeats it, and
    writes it to the file `save`.
    """
    options, opened = checked_options(view), open_source(source)
    if save is not None:
        if isinstance(opened, Run):
            raise InputError("--save needs a scenario. Give the run's scenario.toml instead.")
        check_file(save, overwrite)

    def prepare() -> Picture:
        session = _session(opened, options, rate, is_patient=False)
        with contextlib.ExitStack() as on_error:
            on_error.callback(session.close)
            session.seek(checked_time("start", start, session.source))
            picture = Picture(session, options, in_window=True)
            picture.draw()  # Compiles whatever the first picture needs.
            on_error.pop_all()
            return picture

    picture = window.show(prepare, options.size)
    live = picture.session.source if picture else None
    if not isinstance(live, Live):
        return None
    if save is not None:
        save_scenario(live.scenario, save, overwrite=overwrite)
    _report_ending(live)
    return live.scenario


def save_video(
    source: Run | ScenarioSource,
    file: str | os.PathLike[str],
    *,
    start: Time = None,
    until: Time = None,
    rate: float | None = None,
    fps: int | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **view: Any,
) -> Video:
    """Write an MP4 or GIF at `rate` simulated seconds for each of its own. No screen is needed.

    With neither `rate` nor `until`, it plays at a rate that the eye can follow, and stops after
    30 s if the whole run would take over a minute.
    """
    options, path = checked_options(view), check_file(file, overwrite, *encoder.FRAME_RATES)
    fps = frame_rate(path, fps)
    with new_file(path, overwrite) as draft:
        session = _session(open_source(source), options, rate, is_patient=True)
        with contextlib.closing(session):
            first, last = video_interval(session, start, until, may_choose=rate is None)
            count = math.ceil((last - first) / session.rate * fps - 1e-6) + 1
            check_limit(
                count, _VIDEO_FRAMES, "The video's frames", "Raise --rate, or give --until."
            )
            _confine(session, first, last, progress)
            picture, shown = _picture_at(session, first, options), list[float]()
            times = (min(first + n * session.rate / fps, last) for n in range(count))
            film = _film(picture, times, fps, shown, lambda n: progress("Drawing", n / count))
            encoder.encode(film, options.size, fps, draft)
    _report_ending(session.source, path)
    return Video(path, first, shown[-1], session.rate, fps, len(shown))


def save_screenshot(
    source: Run | ScenarioSource,
    file: str | os.PathLike[str],
    *,
    time: Time = None,
    overwrite: bool = False,
    **view: Any,
) -> Path:
    """Write the picture at `time`, by default the first, as a PNG. No screen is needed."""
    options, path = checked_options(view), check_file(file, overwrite, ".png")
    with new_file(path, overwrite) as draft:
        session = _session(open_source(source), options, None, is_patient=True)
        with contextlib.closing(session):
            session.is_paused = True
            moment, whole = checked_time("time", time, session.source), session.period
            _confine(session, moment, moment, silent)
            session.period = whole
            picture = _picture_at(session, moment, options)
            picture.draw()
            with draft.open("wb") as stream:
                pygame.image.save(picture.canvas.surface, stream, "png")
    _report_ending(session.source, path)
    return path


def _session(opened: Run | Scenario, options: Options, rate: Any, is_patient: bool) -> Session:
    low, high = pace.RATES[0], pace.RATES[-1]
    if rate is not None and not (isinstance(rate, int | float) and low <= rate <= high):
        raise InputError(f"rate: give the simulated seconds for each second, {low:g} to {high:g}.")
    session = Session(
        Playback(opened) if isinstance(opened, Run) else Live(opened), options, is_patient
    )
    session.rate = session.rate if rate is None else float(rate)
    return session


def _confine(session: Session, first: float, last: float, progress: Progress) -> None:
    """Look over what will be shown, so that the view and the colours can stay the same."""
    if isinstance(session.source, Live):
        session.source.prepare(last, progress)
    if last > session.source.start:
        session.confine(first, last)


def _picture_at(session: Session, time: float, options: Options) -> Picture:
    session.seek(time)
    if session.chosen is not None and session.scene.chosen is None:
        notices.info("Vehicle %s is not on the road at %g s.", session.chosen, session.time)
    return Picture(session, options, in_window=False)


def _film(
    picture: Picture, times: Iterator[float], fps: int, shown: list[float], report: Any
) -> Iterator[Any]:
    """The pixels at each time, noted in `shown`. An early ending stays long enough to be read."""
    session = picture.session
    for time in times:
        session.seek(time)
        picture.draw()
        has_ended = session.is_at_end and session.source.ending is not None
        for _ in range(2 * fps if has_ended else 1):
            shown.append(session.time)
            yield picture.canvas.surface.get_buffer().raw
        report(len(shown))
        if has_ended:
            return


def _report_ending(source: Source, written: Path | None = None) -> None:
    ending = source.ending
    if ending is not None and ending.kind == "failed" and isinstance(source, Live):
        kept = f"\n'{written}' shows the run up to there." if written else ""
        raise RunError(ending.text + kept)
    if ending is not None:
        notices.info("%s", ending.text)
