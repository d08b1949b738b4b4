"""The one entry to all reports. Each kind of result has a folder in `_reports`."""

import importlib
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from avsim import InputError
from avsim._results import Progress, prepare_folder, silent, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from avsim_viz._reports.page import Report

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
    """Write report.html for a result, with its tables and figures beside it.

    Args:
        result: A `Run`, `Comparison`, `Sweep`, `Tuning`, `Stability`, `Diagram`, `Replay` or
            `Reproduction`.
        folder: Where to write. It is made if need be.
        overwrite: Whether to replace a report that is there.
        progress: Called with the name of the task and the share of it that is done.

    Returns:
        The path of report.html.

    >>> import avsim, avsim_viz
    >>> avsim_viz.write_report(avsim.stability("ring"), "ring-stability").name
    'report.html'
    """
    from avsim_viz._reports.folder import write

    if not overwrite and Path(folder, "report.html").exists():
        raise InputError(
            f"'{folder}' already holds a report. Choose another, or add overwrite=True."
        )
    return write(report_of(result), prepare_folder(folder, overwrite=True), progress)


def figures(result: object) -> "Mapping[str, Figure]":
    """Give the figures of a result's report as matplotlib objects.

    A figure is drawn when it is first asked for. pyplot does not know of it: show it in a
    notebook, or call its `savefig`. matplotlib's settings and backend are left as they were.

    Args:
        result: Any result that `write_report` takes.

    Returns:
        A mapping from each figure's name to its `Figure`.

    >>> import avsim, avsim_viz
    >>> drawn = avsim_viz.figures(avsim.stability("ring"))
    >>> list(drawn)
    ['eigenvalues', 'response', 'densities']
    >>> drawn["densities"].axes[0].get_ylabel()
    'Flow (veh/h)'
    """
    return _Figures(report_of(result).figures)


class _Figures(Mapping[str, "Figure"]):
    def __init__(self, drawers: Mapping[str, Callable[[], "Figure"]]) -> None:
        self._drawers, self._drawn = drawers, dict[str, "Figure"]()

    def __getitem__(self, name: str) -> "Figure":
        from avsim_viz._style import keep_style, styled

        if name not in self:
            raise KeyError(f"There is no figure {name!r}. {suggestion(str(name), self)}")
        if name not in self._drawn:
            with styled():
                self._drawn[name] = keep_style(self._drawers[name]())
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._drawers

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawers)

    def __len__(self) -> int:
        return len(self._drawers)

    def __repr__(self) -> str:
        return f"<Figures: {', '.join(self)}>"


def report_of(result: object) -> "Report":
    """A result's report, with nothing drawn or written yet."""
    return _part("report", result).build(result)


def brief_of(result: object) -> "Report":
    """At least the opening of a result's report. A folder may offer a `brief` that is quicker."""
    module = _part("report", result)
    return getattr(module, "brief", module.build)(result)


def summary(result: object) -> str:
    """Sum up a result in words.

    Args:
        result: Any result that `write_report` takes.

    Returns:
        The few lines of text that the result's command prints.

    >>> import avsim, avsim_viz
    >>> "least gap" in avsim_viz.summary(avsim.run("ring", overrides={"duration": 20}))
    True
    """
    return _part("summary", result).text(result)


def _part(name: str, result: object) -> Any:
    kind = type(result).__name__
    if kind not in _FOLDERS:
        raise InputError(f"A {kind} has no report. Give one of: {', '.join(_FOLDERS)}.")
    return importlib.import_module(f"avsim_viz._reports.{_FOLDERS[kind]}.{name}")
