"""`avsim new`."""

from pathlib import Path
from typing import Annotated

import typer

from avsim._cli.options import Overwrite
from avsim._results import bundled_scenario, new_file


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `avsim scenarios`.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Copy a bundled scenario, with its comments, to edit."""
    contents = bundled_scenario(name).read_bytes()
    with new_file(file, overwrite) as draft:
        draft.write_bytes(contents)
    print(f"Wrote {file}. Edit it, and give it to `avsim run`, `watch` or `compare`.")
