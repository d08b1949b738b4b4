"""The form in which the experiments hand over their figures and tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from avsim._studies.paper.solutions import Solution

_DEPARTURE = np.log(2.0)  # W_n follows its exact value while it is within a factor of 2.


class Results:
    """Collects curves by the paper's figure numbers, and tables by name."""

    def __init__(self) -> None:
        self.tables: dict[str, pd.DataFrame] = {}
        self._curves: dict[int, list[pd.DataFrame]] = defaultdict(list)

    def curve(self, figure: int, panel: str, name: str, x: Any, y: Any) -> None:
        """Add a curve to a panel of a figure."""
        self._curves[figure].append(pd.DataFrame({"panel": panel, "curve": name, "x": x, "y": y}))

    def decay(
        self, figure: int, solutions: dict[str, Solution], friction: float, time_unit: float
    ) -> pd.DataFrame:
        """Add ln(W_n/W_n(0)) and its exact value. Gives how far each solution follows that."""
        rows = []
        for name, solution in solutions.items():
            times, exact = solution.times / time_unit, -2 * friction * solution.times
            found = np.log(solution.functional / solution.functional[0])
            self.curve(figure, "decay", name, times, found)
            is_off = ~(np.abs(found - exact) < _DEPARTURE)
            last = int(is_off.argmax()) - 1 if is_off.any() else -1
            rows.append((name, times[last], -exact[last] / np.log(10), is_off.any()))
        self.curve(figure, "decay", "exact", times, exact)
        return pd.DataFrame(rows, columns=["method", "until", "decades", "departs"])

    def figures(self) -> dict[int, pd.DataFrame]:
        """A table of all curves for each figure."""
        return {n: pd.concat(self._curves[n], ignore_index=True) for n in sorted(self._curves)}
