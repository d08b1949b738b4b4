"""`avsim watch`"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import avsim_viz
from avsim import InputError, _results
from avsim._cli.common import progress_bar, scenario_from
from avsim._cli.options import Overwrite, Settings, option


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO_OR_RUN", help="A scenario to run live, or a run folder to replay."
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
    follow: Annotated[
        str | None, option("WHAT", "road, set-speed, slowest, traffic or vehicle.")
    ] = None,
    vehicle: Annotated[str | None, option("ID", "Show this vehicle's state and forces.")] = None,
    span: Annotated[str | None, option("LENGTH", "The length of road in view.")] = None,
    centre: Annotated[str | None, option("POSITION", "The middle of the view.")] = None,
    charts: Annotated[bool, typer.Option(help="Show the charts under the road.")] = True,
    save: Annotated[Path | None, option("FILE", "Save the live session as a scenario.")] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Animate a scenario live, or replay a run. In the window, H lists the keys."""
    is_run = _results.is_run_folder(source)
    if is_run and settings:
        raise InputError("--set needs a scenario. Give the run's scenario.toml instead.")
    if save and (video or screenshot):
        raise InputError("--save keeps what was changed in a window. Leave out one or the other.")
    if not video and (until is not None or fps is not None):
        raise InputError("--until and --fps belong to a video. Add --video FILE.")
    shown = source if is_run else scenario_from(source, settings)
    view: Any = {"size": _size(size), "colour": colour, "follow": follow, "vehicle": vehicle}
    view |= {"span": span, "centre": centre, "charts": charts}
    if screenshot:
        _results.check_file(screenshot, overwrite, ".png")  # Before a video takes its time.
    if video:
        with progress_bar() as progress:
            timing: Any = {"start": start, "until": until, "rate": rate, "fps": fps}
            film = avsim_viz.save_video(
                shown, video, overwrite=overwrite, progress=progress, **timing, **view
            )
        print(
            f"Wrote {film.path}: {film.start:g} s to {film.until:g} s at {film.rate:g}× real time, "
            f"in {film.frames / film.fps:.1f} s of video."
        )
    if screenshot:
        path = avsim_viz.save_screenshot(shown, screenshot, time=start, overwrite=overwrite, **view)
        print(f"Wrote {path}.")
    if not (video or screenshot):
        is_live = avsim_viz.watch(
            shown, start=start, rate=rate, save=save, overwrite=overwrite, **view
        )
        if save and is_live:
            print(f"Wrote {save}. Running it repeats the session.")


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", text.strip().lower())
    if not match:
        raise InputError(f"size: '{text}' is not a size. Write it as in 1280x720.")
    return int(match[1]), int(match[2])
