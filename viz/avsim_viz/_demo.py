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


def demo(
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Demo:
    """Write the congestion belt's report, and videos of the belt and of a lane-free road.

    Gives the `comparison`, and the paths of the `report` and the `videos`.

    Args:
        out: The folder. Default: avsim-demo, or the next free avsim-demo-N.
        overwrite: Whether to use a folder that holds files.
        progress: Called with the name of the task and the share of it that is done.

    >>> import avsim_viz
    >>> avsim_viz.demo("first-look").report.name  # doctest: +SKIP
    'report.html'
    """
    folder = prepare_folder(out or (_FOLDER if overwrite else _free_name()), overwrite)
    comparison = compare("belt", progress=progress)
    report = write_report(comparison, folder, overwrite=True, progress=progress)
    shared: dict[str, Any] = {"overwrite": True, "progress": progress}
    belt = save_video(comparison.run or "belt", folder / "belt.mp4", rate=6, until=90, **shared)
    lane_free = save_video(
        "overtaking", folder / "lane-free.mp4", rate=4, until=48, colour="set-speed", **shared
    )
    return Demo(comparison, report, (belt.path, lane_free.path))


def _free_name() -> str:
    names = itertools.chain([_FOLDER], (f"{_FOLDER}-{n}" for n in itertools.count(2)))
    return next(name for name in names if not os.path.lexists(name))
