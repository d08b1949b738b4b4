"""The one entry to all reports."""

import importlib
import os
from pathlib import Path

from avsim import InputError
from avsim._results import prepare_folder

_RESULTS = {
    "Comparison": "compare.report",
    "Diagram": "diagram",
    "Replay": "replay",
    "Reproduction": "paper.report",
    "Run": "run.report",
    "Stability": "stability",
    "Sweep": "search.sweep",
    "Tuning": "search.tuning",
}


def write_report(
    result: object, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write report.html for a result, with its tables and figures beside it. Gives its path."""
    kind = type(result).__name__
    if kind not in _RESULTS:
        raise InputError(f"A {kind} has no report. Give one of: {', '.join(_RESULTS)}.")
    if not overwrite and Path(folder, "report.html").exists():
        raise InputError(
            f"'{folder}' already holds a report. Choose another, or add overwrite=True."
        )
    module = importlib.import_module(f"avsim_viz._reports.{_RESULTS[kind]}")
    return module.write(result, prepare_folder(folder, overwrite=True))
