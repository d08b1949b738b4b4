"""The arguments, the progress bar and the printed tables that commands share."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from avsim._results import Progress, prepare_folder

if TYPE_CHECKING:
    from avsim import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled scenario's name.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as in controller.friction=0.5. May be repeated.",
    ),
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]

_QUIET_SECONDS = 0.5  # Work that ends sooner shows no progress.
_LOG_SECONDS = 5.0


def scenario_from(source: str, settings: list[str] | None) -> "Scenario":
    """The scenario that a command's argument and its --set options give."""
    from avsim import load_scenario
    from avsim._results import parse_settings

    return load_scenario(source, parse_settings(settings or []))


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Progress on standard error: a bar in a terminal, and otherwise a line now and then."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = [bars.TextColumn("{task.description}", markup=False), bars.BarColumn()]
    columns += [bars.TaskProgressColumn(), bars.TimeRemainingColumn()]
    bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    row, shown, due = bar.add_task(""), "", time.monotonic() + _QUIET_SECONDS

    def show(task: str, fraction: float) -> None:
        nonlocal shown, due
        if (now := time.monotonic()) < due:
            return
        if not console.is_terminal:
            print(f"{task}: {fraction:.0%}", file=sys.stderr, flush=True)
            due = now + _LOG_SECONDS
            return
        if task != shown:
            bar.reset(row, total=1.0, description=task)
            bar.start()
        bar.update(row, completed=fraction)
        shown, due = task, now + 0.1

    try:
        yield show
    finally:
        if shown:
            bar.stop()


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows of cells as lines with straight columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def listed(text: str | None) -> list[str] | None:
    """The items between commas, or None if the option was not given."""
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def check_output(out: Path, overwrite: bool) -> None:
    """Refuse a folder before the work and not after it, and leave no empty one behind."""
    is_new = not os.path.lexists(out)
    prepare_folder(out, overwrite)
    if is_new:
        out.rmdir()
