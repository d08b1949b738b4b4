"""`avsim tune`."""

from typing import Annotated

import typer

from avsim import RunError
from avsim._cli.batch import RepeatsOption, SchedulerOption, WorkersOption
from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    aligned,
    progress_bar,
)

VaryOption = Annotated[
    list[str],
    typer.Option(
        metavar="KEY=LOW..HIGH",
        help='A key and its range, such as "controller.friction=0.1..2 1/s". May be repeated.',
    ),
]
MinimiseOption = Annotated[
    str | None,
    typer.Option("--minimise", "--minimize", metavar="METRIC", help="Such as settling_time."),
]
MaximiseOption = Annotated[
    str | None,
    typer.Option("--maximise", "--maximize", metavar="METRIC", help="Such as mean_flow."),
]
LimitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--limit", metavar="LIMIT", help='Such as "least_gap >= 5 m", in quotes. May be repeated.'
    ),
]


def command(
    scenario: ScenarioArgument,
    out: OutOption,
    vary: VaryOption,
    minimise: MinimiseOption = None,
    maximise: MaximiseOption = None,
    limits: LimitOption = None,
    trials: Annotated[int, typer.Option(metavar="N", help="The designs to try.")] = 60,
    repeats: RepeatsOption = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides the search.")] = 0,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Search for the gains that make one metric best, under limits on others."""
    from avsim import tune
    from avsim._results import parse_ranges, parse_settings

    with progress_bar() as progress:
        result = tune(
            scenario,
            parse_ranges(vary),
            out,
            minimise=minimise,
            maximise=maximise,
            limits=limits or (),
            trials=trials,
            repeats=repeats,
            seed=seed,
            overrides=parse_settings(settings or []),
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    from avsim_viz._reports.search.tuning import write

    report = write(result, out)
    if result.best is None:
        raise RunError(f"{result.search.failure()} See {report}.")
    print(aligned(result.search.comparison()))
    feasible = f"{result.trials['feasible'].sum()} of {trials} trials were feasible"
    print(f"\n{feasible}. The best is {out / 'best.toml'}; see {report}.")
    for remark in result.search.remarks():
        print(remark)
