"""`avsim tune`."""

from typing import Annotated

import typer

from avsim._cli.batch import RepeatsOption, SchedulerOption, WorkersOption
from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    aligned,
    progress_bar,
)
from avsim._errors import RunError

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
    from avsim._scenario.settings import parse_settings
    from avsim._studies.search.options import parse_ranges
    from avsim._studies.search.tune import tune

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
        raise RunError(f"{result._search.failure()} See {report}.")
    print(aligned(result._search.comparison()))
    feasible = f"{result.trials['feasible'].sum()} of {trials} trials were feasible"
    print(f"\n{feasible}. The best is {out / 'best.toml'}; see {report}.")
    for remark in result._search.remarks():
        print(remark)
