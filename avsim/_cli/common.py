"""The steps that commands share: reading a scenario, showing progress and delivering a result."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import avsim
import avsim_viz
from avsim import _results
from avsim._results import Progress, prepare_folder

_QUIET_SECONDS = 0.5  # Work that ends sooner shows no progress.
_LOG_SECONDS = 5.0


def overrides_from(settings: list[str] | None) -> dict[str, Any]:
    """What the --set options give."""
    return _results.parse_settings(settings or [])


def scenario_from(source: str, settings: list[str] | None) -> "avsim.Scenario":
    """The scenario that a command's argument and its --set options give. Its start is not tried.

    A study may never use that start, as when it varies the number of vehicles.
    """
    return _results.read_scenario(source, overrides_from(settings))


def write_report(result: object, out: Path) -> Path:
    """Write a result's report into a folder that the command has checked."""
    with progress_bar() as progress:
        return avsim_viz.write_report(result, out, overwrite=True, progress=progress)


def deliver(result: object, out: Path, *files: str) -> None:
    """Write a result's report, print its summary, and point to the report and to `files`."""
    paths = [*(out / name for name in files), write_report(result, out)]
    print(f"{avsim_viz.summary(result)}\n\nSee {' and '.join(map(str, paths))}.")


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Progress on standard error: a bar in a terminal, and otherwise a line now and then."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = [bars.TextColumn("{task.description}", markup=False), bars.BarColumn()]
    columns += [bars.TaskProgressColumn(), bars.TimeRemainingColumn()]
    # It has no thread of its own, which would keep a report from being drawn on all cores.
    bar = bars.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, auto_refresh=False
    )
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
        bar.update(row, completed=fraction, refresh=True)
        shown, due = task, now + 0.1

    try:
        yield show
    finally:
        if shown:
            bar.stop()


def listed(text: str | None) -> list[str] | None:
    """The items between commas, or None if the option was not given."""
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def check_output(out: Path, overwrite: bool) -> None:
    """Refuse a folder before the work and not after it, and leave no empty one behind."""
    is_new = not os.path.lexists(out)
    prepare_folder(out, overwrite)
    if is_new:
        out.rmdir()
