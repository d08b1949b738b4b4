"""Progress as a bar, in a terminal or in a notebook."""

import contextlib
import html
import sys
import time
from collections.abc import Iterator
from typing import Any

from avsim._progress import Progress

_QUIET_SECONDS = 0.5  # Work that ends sooner shows no progress.


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show a progress bar until the `with` block ends.

    The bar is in the notebook's cell, or on the terminal's standard error. Anywhere else, such as
    in a log file, a line is written now and then.

    Returns:
        In the `with` block, a function to pass as `progress=`.

    >>> import avsim
    >>> with avsim.progress_bar() as progress:
    ...     run = avsim.run("ring", overrides={"duration": "10 s"}, progress=progress)
    """
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    bar: Any = _InNotebook() if hasattr(shell, "kernel") else _InTerminal()
    due = time.monotonic() + _QUIET_SECONDS

    def show(task: str, fraction: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            bar.show(task, fraction)
            due = now + bar.interval

    try:
        yield show
    finally:
        bar.close()


class _InNotebook:
    """Plain HTML, which needs no widgets."""

    interval = 0.2

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, task: str, fraction: float) -> None:
        from IPython.display import display

        text = f"{task}: {fraction:.0%}"
        bar = f'<progress value="{fraction:.3f}"></progress> {html.escape(text)}'
        bundle = {"text/html": bar, "text/plain": text}
        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = display(bundle, raw=True, display_id=True)

    def close(self) -> None:
        if self._handle:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _InTerminal:
    def __init__(self) -> None:
        from rich import progress as bars
        from rich.console import Console

        self._console, self._task = Console(stderr=True), ""
        self.interval = 0.1 if self._console.is_terminal else 5.0
        self._bar = bars.Progress(
            *(bars.TextColumn("{task.description}", markup=False), bars.BarColumn()),
            *(bars.TaskProgressColumn(), bars.TimeRemainingColumn()),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            auto_refresh=False,  # Its thread would keep a report from being drawn on all cores.
        )
        self._row = self._bar.add_task("")

    def show(self, task: str, fraction: float) -> None:
        if not self._console.is_terminal:
            print(f"{task}: {fraction:.0%}", file=sys.stderr, flush=True)
            return
        if task != self._task:
            self._bar.reset(self._row, total=1.0, description=task)
            self._bar.start()
        self._bar.update(self._row, completed=fraction, refresh=True)
        self._task = task

    def close(self) -> None:
        if self._task:
            self._bar.stop()
