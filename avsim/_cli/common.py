"""The steps that commands share: reading a scenario and delivering a result."""

import os
from pathlib import Path
from typing import Any

import avsim
import avsim_viz
from avsim import _results, progress_bar
from avsim._results import prepare_folder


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


def listed(text: str | None) -> list[str] | None:
    """The items between commas, or None if the option was not given."""
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def check_output(out: Path, overwrite: bool) -> None:
    """Refuse a folder before the work and not after it, and leave no empty one behind."""
    is_new = not os.path.lexists(out)
    prepare_folder(out, overwrite)
    if is_new:
        out.rmdir()
