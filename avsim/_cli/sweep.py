"""`avsim sweep`."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from avsim import InputError, RunError
from avsim._cli.batch import RepeatsOption, SchedulerOption, WorkersOption
from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    aligned,
    progress_bar,
)

if TYPE_CHECKING:
    from avsim import Sweep

_MOST_ROWS = 30
_PRINTED = ("least_gap", "peak_acceleration", "speed_spread", "settling_time", "mean_flow")

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B,C",
        help='A key and its values, such as "imperfections.delay=0 s,0.2 s", or evenly spaced '
        "ones as LOW..HIGH:COUNT. May be repeated, for every combination.",
    ),
]


def command(
    scenario: ScenarioArgument,
    out: OutOption,
    vary: VaryOption = None,
    settings: SetOption = None,
    repeats: RepeatsOption = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted sweep.")] = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Run a scenario for every combination of some keys' values."""
    if not vary and repeats == 1:
        raise InputError("Say what to vary, as in --vary controller.friction=0.5,1,2")
    from avsim._results import parse_grid, parse_settings

    grid, overrides = parse_grid(vary or []), parse_settings(settings or [])
    from avsim import sweep

    with progress_bar() as progress:
        result = sweep(
            scenario,
            grid,
            out,
            overrides=overrides,
            repeats=repeats,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            resume=resume,
            progress=progress,
        )
    from avsim_viz._reports.search.sweep import write

    report, statuses = write(result, out), result.results["status"]
    if not statuses.isin(["complete", "collision"]).any():
        error = InputError if (statuses == "invalid").all() else RunError
        cause = result.results["cause"][0]
        raise error(
            f"No run gave a result; {out / 'results.csv'} has each cause. The first: {cause}"
        )
    print(_table(result))
    print(f"\nRuns: {_counted(statuses)}. See {out / 'results.csv'} and {report}.")
    if warned := (result.results["warning"] != "").sum():
        print(f"{warned} of them gave a warning, which is in the last column of results.csv.")
    if len(result.grid.seeds) > 1:
        print("Values are means over the seeds, with their 95 % confidence intervals.")
    if (statuses == "collision").any():
        print("A collision ends a run, which then has only its peaks and minima until that time.")


def _counted(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())


def _table(result: "Sweep") -> str:
    from avsim._results import METRICS

    summary, keys = result.summary, [axis.key for axis in result.grid.axes]
    names = [name for name in _PRINTED if summary[name].notna().any()]
    statuses = result.results["status"].to_numpy().reshape(len(summary), -1)
    rows = [[*result.keys, "runs", *names]]
    for row, ended in zip(summary.head(_MOST_ROWS).to_dict("records"), statuses, strict=False):
        cells = [key.text(row[key.name]) for key in keys] + [_counted(ended)]
        halves = {name: row[f"{name}_high"] - row[name] for name in names}
        rows.append(cells + [METRICS[name].text(row[name], halves[name]) for name in names])
    rest = len(summary) - _MOST_ROWS
    return aligned(rows) + (f"\n... and {rest} more combinations" if rest > 0 else "")
