"""`avsim demo`."""

from pathlib import Path
from typing import Annotated

import avsim_viz
from avsim import progress_bar
from avsim._cli.options import Overwrite, option
from avsim._results import notices


def command(
    out: Annotated[Path | None, option("DIR", "The folder to write. Default: avsim-demo.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """See a congestion belt dissolve, and a lane-free road."""
    with progress_bar() as progress:
        result = avsim_viz.demo(out, overwrite=overwrite, progress=progress)
    print(f"The congestion belt\n{avsim_viz.summary(result.comparison)}\n")
    print(f"A belt without lanes\n{avsim_viz.summary(result.lane_free_comparison)}\n")
    print(f"Reports: {result.report}, {result.lane_free_report}")
    print(f"Videos: {', '.join(map(str, result.videos))}", flush=True)
    if avsim_viz.has_screen():
        notices.info("Opening the belt. Close its window to go on to the lane-free road.")
        avsim_viz.watch("belt")
        avsim_viz.watch("overtaking", colour="set-speed")
