"""A sweep in a few lines."""

from collections import Counter
from collections.abc import Iterable

from avsim import Sweep
from avsim._results import METRICS
from avsim_viz._words import aligned

_MOST_ROWS = 30
_PRINTED = ["least_gap", "peak_acceleration", "speed_spread", "settling_time", "mean_flow"]
_PRINTED += ["guard_share"]


def text(result: Sweep) -> str:
    """The main metrics of each combination, and how the runs ended."""
    statuses = result.results["status"]
    lines = [_table(result), "", f"Runs: {_counted(statuses)}."]
    if warned := (result.results["warning"] != "").sum():
        lines += [f"{warned} of them gave a warning, which is in the last column of results.csv."]
    if len(result.grid.seeds) > 1:
        lines += ["Values are means over the seeds, with their 95 % confidence intervals."]
    if (statuses == "collision").any():
        lines += ["A collision ends a run, so only its peaks and minima up to that time are given."]
    return "\n".join(lines)


def _counted(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())


def _table(result: Sweep) -> str:
    summary, keys = result.summary, [axis.key for axis in result.grid.axes]
    names = [name for name in _PRINTED if summary[name].notna().any()]
    goes_on = result.scenario.on_collision == "count"
    names += [name for name in ("collisions", "off_road") if goes_on and summary[name].max() > 0]
    statuses = result.results["status"].to_numpy().reshape(len(summary), -1)
    rows = [[*result.keys, "runs", *names]]
    for row, ended in zip(summary.head(_MOST_ROWS).to_dict("records"), statuses, strict=False):
        cells = [key.text(row[key.name]) for key in keys] + [_counted(ended)]
        halves = {name: row[f"{name}_high"] - row[name] for name in names}
        rows.append(cells + [METRICS[name].text(row[name], halves[name]) for name in names])
    rest = len(summary) - _MOST_ROWS
    return aligned(rows) + (f"\n... and {rest} more combinations" if rest > 0 else "")
