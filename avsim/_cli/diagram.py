"""`avsim diagram`."""

from typing import Annotated

import typer

import avsim
from avsim import progress_bar
from avsim._cli.common import check_output, deliver, listed, scenario_from
from avsim._cli.options import Out, Overwrite, Settings, option


def command(
    out: Out,
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="It gives the controller and the vehicles.")
    ] = "belt",
    settings: Settings = None,
    densities: Annotated[
        str | None,
        option("A,B", 'Densities a lane, as in "20 veh/km,60 veh/km".'),
    ] = None,
    baselines: Annotated[str, option("A,B", "Any of idm, acc and follow-the-leader.")] = "idm",
    delays: Annotated[str, option("A,B", "Delays to try on the controller.")] = "0.2 s,0.5 s",
    vehicles: Annotated[int, option("N", "Vehicles a lane on each ring.")] = 30,
    duration: Annotated[str, option("TIME", "The time on each ring.")] = "10 min",
    overwrite: Overwrite = False,
) -> None:
    """Measure the fundamental diagrams of a controller and of human traffic."""
    loaded = scenario_from(scenario, settings)
    check_output(out, overwrite)
    with progress_bar() as progress:
        result = avsim.fundamental_diagram(
            loaded,
            densities=listed(densities),
            baselines=listed(baselines) or (),
            delays=listed(delays) or (),
            vehicles=vehicles,
            duration=duration,
            progress=progress,
        )
    deliver(result, out, "points.csv")
