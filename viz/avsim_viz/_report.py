"""The one entry to all reports. Each kind of result has a folder in `_reports`."""

import importlib
import os
from pathlib import Path
from typing import Any

from avsim import InputError
from avsim._results import Progress, prepare_folder, silent

_FOLDERS = {"Comparison": "compare", "Reproduction": "paper"}
_FOLDERS |= {
    kind: kind.lower() for kind in ("Diagram", "Replay", "Run", "Stability", "Sweep", "Tuning")
}


def write_report(
    result: object,
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Path:
    """Write report.html for a result, with its tables and figures beside it. Gives its path."""
    from avsim_viz._reports.folder import write

    if not overwrite and Path(folder, "report.html").exists():
        raise InputError(
            f"'{folder}' already holds a report. Choose another, or add overwrite=True."
        )
    return write(
        _part("report", result).build(result), prepare_folder(folder, overwrite=True), progress
    )


def summary(result: object) -> str:
    """A result in the few lines that its command prints."""
    return _part("summary", result).text(result)


def _part(name: str, result: object) -> Any:
    kind = type(result).__name__
    if kind not in _FOLDERS:
        raise InputError(f"A {kind} has no report. Give one of: {', '.join(_FOLDERS)}.")
    return importlib.import_module(f"avsim_viz._reports.{_FOLDERS[kind]}.{name}")
