"""A report as one self-contained HTML page, with its figures and tables as files beside it."""

import base64
import os
import shlex
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from avsim import Scenario, _results, save_scenario
from avsim._results import Progress, remove_report, silent, write_csv
from avsim_viz._reports.page import Command, Report
from avsim_viz._reports.saving import save_figures


def write(report: Report, folder: Path, progress: Progress = silent) -> Path:
    """Write report.html in place of any earlier report, and give its path."""
    remove_report(folder)
    for name, content in report.files.items():
        if isinstance(content, pd.DataFrame):
            write_csv(content, folder / name)
        elif isinstance(content, Scenario):
            save_scenario(content, folder / name, overwrite=True)
        else:
            _results.save_fields(content, folder / name)
    pictures: dict[str, str] = {}
    for name, png in zip(report.figures, save_figures(report.figures, folder), strict=True):
        pictures[name] = base64.b64encode(png).decode()
        progress("Writing the report", len(pictures) / len(report.figures))
    page = render(
        "page.html.jinja", report, pictures=pictures, typed=partial(_typed, folder=folder)
    )
    (path := folder / "report.html").write_text(page, "utf-8", errors="replace")
    return path


def render(template: str, report: Report, **more: Any) -> str:
    """A report as HTML, in which all its text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("avsim_viz._reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(vars(report), **more)


def _typed(command: Command, folder: Path) -> str:
    return shlex.join(word if isinstance(word, str) else _seen(word, folder) for word in command)


def _seen(path: Path, folder: Path) -> str:
    try:
        return os.path.relpath(path.resolve(), folder.resolve())
    except ValueError:  # It is on another drive.
        return str(path.resolve())
