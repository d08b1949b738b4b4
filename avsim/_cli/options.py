"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    """An option that takes a value, with its help."""
    return typer.Option(metavar=metavar, help=text)


Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled scenario's name.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as in controller.friction=0.5. May be repeated.",
    ),
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
Repeats = Annotated[int, option("N", "Run each with N seeds, counted up from the scenario's.")]
Workers = Annotated[
    int | None, option("N", "Local processes. Default: one for each core. 1 starts none.")
]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the Dask cluster at this address.")]
