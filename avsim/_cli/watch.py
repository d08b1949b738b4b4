"""`avsim watch`"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from avsim import InputError
from avsim._cli.common import OverwriteOption, SetOption, progress_bar, scenario_from


def _text(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO_OR_RUN", help="A scenario to run live, or a run folder to replay."
        ),
    ],
    video: Annotated[Path | None, _text("FILE", "Write an .mp4 or .gif, with no window.")] = None,
    screenshot: Annotated[Path | None, _text("FILE", "Write a .png, with no window.")] = None,
    start: Annotated[str | None, _text("TIME", "Where to begin; a screenshot's time.")] = None,
    until: Annotated[str | None, _text("TIME", "Where the video ends.")] = None,
    rate: Annotated[float | None, _text("N", "Simulated seconds for each second.")] = None,
    fps: Annotated[int | None, _text("N", "The video's frames a second.")] = None,
    size: Annotated[str, _text("WxH", "In pixels. Default: 1280x720.")] = "1280x720",
    colour: Annotated[
        str, _text("BY", "speed, set-speed, acceleration, density or controller.")
    ] = "speed",
    follow: Annotated[
        str | None, _text("WHAT", "road, set-speed, slowest, traffic or vehicle.")
    ] = None,
    vehicle: Annotated[str | None, _text("ID", "Show this vehicle's state and forces.")] = None,
    span: Annotated[str | None, _text("LENGTH", "The length of road in view.")] = None,
    centre: Annotated[str | None, _text("POSITION", "The middle of the view.")] = None,
    charts: Annotated[bool, Option(help="Show the charts under the road.")] = True,
    save: Annotated[Path | None, _text("FILE", "Save the live session as a scenario.")] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Animate a scenario live, or replay a run. In the window, H lists the keys."""
    from avsim_viz._viewer import api, arguments

    is_run = arguments.is_run_folder(source)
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
        arguments.screenshot_path(screenshot, overwrite)  # Before a video takes its time.
    if video:
        with progress_bar() as progress:
            timing: Any = {"start": start, "until": until, "rate": rate, "fps": fps}
            film = api.save_video(
                shown, video, overwrite=overwrite, progress=progress, **timing, **view
            )
        print(
            f"Wrote {film.path}: {film.start:g} s to {film.until:g} s at {film.rate:g}× real time, "
            f"in {film.frames / film.fps:.1f} s of video."
        )
    if screenshot:
        path = api.save_screenshot(shown, screenshot, time=start, overwrite=overwrite, **view)
        print(f"Wrote {path}.")
    if not (video or screenshot):
        is_live = api.watch(shown, start=start, rate=rate, save=save, overwrite=overwrite, **view)
        if save and is_live:
            print(f"Wrote {save}. Running it repeats the session.")


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", text.strip().lower())
    if not match:
        raise InputError(f"size: '{text}' is not a size. Write it as in 1280x720.")
    return int(match[1]), int(match[2])
