"""`avsim demo`."""

from pathlib import Path
from typing import Annotated

import typer

from avsim._cli.common import OverwriteOption, progress_bar
from avsim._results import notices


def command(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write. Default: avsim-demo.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """See a congestion belt dissolve, and a lane-free road."""
    from avsim._cli.compare import comparison_text
    from avsim_viz import demo, watch
    from avsim_viz._viewer.window import has_screen

    with progress_bar() as progress:
        result = demo(out, overwrite=overwrite, progress=progress)
    print(f"The congestion belt\n{comparison_text(result.comparison)}\n")
    print(f"Report: {result.report}\nVideos: {', '.join(map(str, result.videos))}", flush=True)
    if has_screen():
        notices.info("Opening the belt. Close its window to go on to the lane-free road.")
        watch("belt")
        watch("overtaking", colour="set-speed")
