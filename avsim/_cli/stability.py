"""`avsim stability`."""

from pathlib import Path
from typing import Annotated

import typer

from avsim._cli.common import OverwriteOption, ScenarioArgument, SetOption, scenario_from
from avsim._results import prepare_folder


def command(
    scenario: ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a report with plots and tables here."),
    ] = None,
    density: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE",
            help='The density of the flow, such as "40 veh/km". Default: the mean at the start.',
        ),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help='Its speed, such as "50 km/h", in place of a density.'),
    ] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find whether small disturbances grow in uniform flow."""
    loaded = scenario_from(scenario, settings)
    from avsim import stability

    result = stability(loaded, density=density, speed=speed)
    folder = out and prepare_folder(out, overwrite)
    print(result)
    if folder:
        from avsim_viz import write_report

        print(f"See {write_report(result, folder, overwrite=True)}.")
