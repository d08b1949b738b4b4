"""The first thing that a newcomer sees."""

import itertools
import os
from pathlib import Path
from typing import Any, NamedTuple

from avsim import Comparison, compare
from avsim._results import Progress, prepare_folder, silent
from avsim_viz._report import write_report
from avsim_viz._viewer.api import save_video

_FOLDER = "avsim-demo"


class Demo(NamedTuple):
    """What the demo found and wrote."""

    comparison: Comparison
    report: Path
    videos: tuple[Path, ...]
    lane_free_comparison: Comparison
    lane_free_report: Path


def demo(
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Demo:
    """Write reports on a congestion belt in single file and without lanes, and two videos.

    Args:
        out: The folder. Default: avsim-demo, or the next free avsim-demo-N.
        overwrite: Whether to use a folder that holds files.
        progress: Called with the name of the task and the share of it that is done.

    Returns:
        An object with the `comparison`, the paths of its `report` and of the `videos`, and the
        `lane_free_comparison` with the path of its `lane_free_report`.

    >>> import avsim_viz
    >>> path = avsim_viz.demo("first-look").report  # doctest: +SKIP
    """
    folder = prepare_folder(out or (_FOLDER if overwrite else _free_name()), overwrite)
    comparison = compare("belt", progress=progress)
    report = write_report(comparison, folder, overwrite=True, progress=progress)
    abreast = compare("lane-free-belt", methods="particle,nm1", progress=progress)
    second = write_report(abreast, folder / "lane-free-belt", overwrite=True, progress=progress)
    shared: dict[str, Any] = {"overwrite": True, "progress": progress}
    belt = save_video(comparison.run or "belt", folder / "belt.mp4", rate=6, until=90, **shared)
    lane_free = save_video(
        "overtaking", folder / "lane-free.mp4", rate=4, until=48, colour="set-speed", **shared
    )
    return Demo(comparison, report, (belt.path, lane_free.path), abreast, second)


def _free_name() -> str:
    names = itertools.chain([_FOLDER], (f"{_FOLDER}-{n}" for n in itertools.count(2)))
    return next(name for name in names if not os.path.lexists(name))
