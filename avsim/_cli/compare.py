"""`avsim compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from avsim import RunError
from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    aligned,
    check_output,
    progress_bar,
    scenario_from,
)
from avsim._results import prepare_folder

if TYPE_CHECKING:
    from avsim import Comparison

MethodsOption = Annotated[
    str | None,
    typer.Option(metavar="A,B,C", help="Such as particle,nm1,lwr. Default: all that apply."),
]
RefineOption = Annotated[
    bool, typer.Option("--refine", help="Also run each at four resolutions, and fit its order.")
]


def command(
    scenario: ScenarioArgument,
    out: OutOption,
    settings: SetOption = None,
    methods: MethodsOption = None,
    refine: RefineOption = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Solve a scenario by vehicles and by macroscopic methods, and write a report."""
    loaded = scenario_from(scenario, settings)
    check_output(out, overwrite)
    from avsim import compare
    from avsim_viz._reports.compare.report import write

    with progress_bar() as progress:
        result = compare(loaded, methods=methods, refine=refine, progress=progress)
        report = write(result, prepare_folder(out, overwrite), progress)
    print(f"{comparison_text(result)}\n\nSee {report}.")
    failed = result.summary.query("status == 'failed'")["cause"]
    if len(failed):
        raise RunError("\n".join(f"{name} failed. {cause}" for name, cause in failed.items()))


def comparison_text(result: "Comparison") -> str:
    """The main numbers of each method, in the report's units."""
    from avsim_viz._reports.compare.curves import PERCENT
    from avsim_viz._reports.compare.doubts import doubts
    from avsim_viz._reports.compare.subject import Subject
    from avsim_viz._view import Quantity

    subject = Subject(result)
    view, summary = subject.road, result.summary
    columns = {
        "mean flow": ("mean_flow", view.flow, 3),
        "mean speed": ("mean_speed", view.speed, 3),
        "peak acceleration": ("peak_acceleration", view.acceleration, 3),
        "L1 difference": ("density_l1", PERCENT, 2),
        "time taken": ("seconds", Quantity("", "s"), 2),
    }
    rows = [["method", "status", *columns]]
    for name, row in summary.iterrows():
        cells = [shown.text(row[key], digits) for key, shown, digits in columns.values()]
        rows.append([name, row["status"], *(cell.replace("\u00a0", " ") for cell in cells)])
    rows += [[name, "skipped", *[""] * len(columns)] for name in result.skipped]
    lines = [aligned(rows), *summary.query("status == 'collision'")["cause"]]
    lines += [f"Note: {doubt}".replace("\u00a0", " ") for doubt in doubts(subject)]
    if result.convergence is not None and len(result.convergence):
        orders = result.convergence.groupby("solver", sort=False)["order"].first().dropna()
        if len(orders):
            fitted = ", ".join(f"{name} {order:.2f}" for name, order in orders.items())
            lines.append(f"Fitted orders: {fitted}")
    return "\n".join(lines)
