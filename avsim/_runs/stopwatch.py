"""Where a run's time goes."""

import time
from collections.abc import Mapping

from avsim._jit import compile_time


class Stopwatch:
    """Seconds by kind of work, starting with "solve". numba's share counts as compile or load."""

    def __init__(self, earlier: Mapping[str, float]) -> None:
        self._seconds = dict.fromkeys(("compile", "load", "solve", "output"), 0.0) | dict(earlier)
        self._kind, self._started, self._numba = "solve", time.perf_counter(), compile_time()

    def switch_to(self, kind: str) -> None:
        """Count the time from now on as this kind of work."""
        now, numba = time.perf_counter(), compile_time()
        compiling, loading = numba.compile - self._numba.compile, numba.load - self._numba.load
        self._seconds["compile"] += compiling
        self._seconds["load"] += loading
        self._seconds[self._kind] += now - self._started - compiling - loading
        self._kind, self._started, self._numba = kind, now, numba

    def read(self) -> dict[str, float]:
        """The seconds so far."""
        self.switch_to(self._kind)
        return dict(self._seconds)
