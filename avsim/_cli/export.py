"""`avsim export`."""

from pathlib import Path
from typing import Annotated

import typer

import avsim
from avsim import progress_bar
from avsim._cli.options import Overwrite


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A name that ends in .csv or .xml.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a run's trajectories as CSV, or as SUMO's FCD XML."""
    with progress_bar() as progress:
        avsim.export(run, file, overwrite=overwrite, progress=progress)
    print(f"Wrote {file}")
