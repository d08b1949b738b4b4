"""`avsim watch`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import avsim_viz
from avsim import InputError, _results, progress_bar
from avsim._cli.common import overrides_from
from avsim._cli.options import Overwrite, Settings, option


def command(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO_OR_RUN [ANOTHER]",
            help="A scenario to run live, or a run folder to replay. Two share one clock.",
        ),
    ],
    video: Annotated[Path | None, option("FILE", "Write an .mp4 or .gif, with no window.")] = None,
    screenshot: Annotated[Path | None, option("FILE", "Write a .png, with no window.")] = None,
    start: Annotated[str | None, option("TIME", "Where to begin; a screenshot's time.")] = None,
    until: Annotated[str | None, option("TIME", "Where the video ends.")] = None,
    rate: Annotated[float | None, option("N", "Simulated seconds for each second.")] = None,
    fps: Annotated[int | None, option("N", "The video's frames a second.")] = None,
    size: Annotated[str, option("WxH", "In pixels.")] = "1280x720",
    colour: Annotated[
        str, option("BY", "speed, set-speed, acceleration, density or controller.")
    ] = "speed",
    colour_range: Annotated[
        str | None, option("LOW..HIGH", 'Fix the scale, as in "0..120 km/h".')
    ] = None,
    follow: Annotated[
        str | None, option("WHAT", "road, set-speed, slowest, traffic or vehicle.")
    ] = None,
    vehicle: Annotated[str | None, option("ID", "Show this vehicle's state and forces.")] = None,
    span: Annotated[str | None, option("LENGTH", "The length of road in view.")] = None,
    centre: Annotated[str | None, option("POSITION", "The middle of the view.")] = None,
    charts: Annotated[
        bool | None,
        typer.Option("--charts/--no-charts", help="Default: under one road, not under two."),
    ] = None,
    save: Annotated[Path | None, option("FILE", "Save the live session as a scenario.")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Animate scenarios live, or replay runs. In the window, H lists the keys."""
    if save and (video or screenshot):
        raise InputError("--save keeps what was changed in a window. Leave out one or the other.")
    if not video and (until is not None or fps is not None):
        raise InputError("--until and --fps belong to a video. Add --video FILE.")
    view: Any = {"size": size, "colour": colour, "follow": follow, "vehicle": vehicle}
    view |= {"span": span, "centre": centre, "charts": charts, "colour_range": colour_range}
    view |= {
        "start": start,
        "rate": rate,
        "overrides": overrides_from(settings),
        "overwrite": overwrite,
    }
    if screenshot:
        _results.check_file(screenshot, overwrite, ".png")  # Before a video takes its time.
    if video:
        with progress_bar() as progress:
            film = avsim_viz.save_video(
                sources, video, until=until, fps=fps, progress=progress, **view
            )
        print(
            f"Wrote {film.path}: {film.start:g} s to {film.until:g} s at {film.rate:g}× real time, "
            f"in {film.frames / film.fps:.1f} s of video."
        )
    if screenshot:
        print(f"Wrote {avsim_viz.save_screenshot(sources, screenshot, **view)}.")
    if not (video or screenshot) and avsim_viz.watch(sources, save=save, **view) and save:
        print(f"Wrote {save}. Running it repeats the session.")
