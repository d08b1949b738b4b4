"""`avsim run`."""

import sys
from typing import Annotated

import typer

import avsim
import avsim_viz
from avsim import progress_bar
from avsim._cli.common import scenario_from
from avsim._cli.options import Out, Overwrite, Settings, Source
from avsim._results import notices


def command(
    scenario: Source,
    out: Out,
    settings: Settings = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted run.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario into a run folder."""
    loaded = scenario_from(scenario, settings)
    try:
        with progress_bar() as progress:
            result = avsim.run(loaded, out, overwrite=overwrite, resume=resume, progress=progress)
    except KeyboardInterrupt:
        print("Interrupted. Repeat the command with --resume to finish.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(avsim_viz.summary(result))
    notices.info("Next: `avsim watch`, `avsim export`, or `avsim observe` for a report.")
