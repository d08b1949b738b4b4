"""`avsim sweep`."""

from typing import Annotated

import typer

import avsim
from avsim import InputError, RunError, _results, progress_bar
from avsim._cli.common import deliver, overrides_from
from avsim._cli.options import Out, Overwrite, Repeats, Scheduler, Settings, Source, Workers, option

VaryOption = Annotated[
    list[str] | None,
    option(
        "KEY=A,B,C",
        'A key and its values, such as "imperfections.delay=0 s,0.2 s", or evenly spaced '
        "ones as LOW..HIGH:COUNT. May be repeated, for every combination.",
    ),
]


def command(
    scenario: Source,
    out: Out,
    vary: VaryOption = None,
    settings: Settings = None,
    repeats: Repeats = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted sweep.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a scenario for every combination of some keys' values."""
    if not vary and repeats == 1:
        raise InputError("Say what to vary, as in --vary controller.friction=0.5,1,2")
    grid, overrides = _results.parse_grid(vary or []), overrides_from(settings)
    with progress_bar() as progress:
        result = avsim.sweep(
            scenario,
            grid,
            out,
            overrides=overrides,
            repeats=repeats,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    statuses = result.results["status"]
    if not statuses.isin(["complete", "collision"]).any():
        error = InputError if (statuses == "invalid").all() else RunError
        cause = result.results["cause"][0]
        raise error(
            f"No run gave a result; {out / 'results.csv'} has each cause. The first: {cause}"
        )
    deliver(result, out, "results.csv")
