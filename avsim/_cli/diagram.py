"""`avsim diagram`."""

from typing import TYPE_CHECKING, Annotated

import typer

from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    SetOption,
    aligned,
    check_output,
    listed,
    progress_bar,
    scenario_from,
)

if TYPE_CHECKING:
    from avsim import Diagram


def command(
    out: OutOption,
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="It gives the controller and the vehicles.")
    ] = "belt",
    settings: SetOption = None,
    densities: Annotated[
        str | None,
        typer.Option(metavar="A,B", help='Densities a lane, as in "20 veh/km,60 veh/km".'),
    ] = None,
    baselines: Annotated[
        str, typer.Option(metavar="A,B", help="Any of idm, acc and follow-the-leader.")
    ] = "idm",
    delays: Annotated[
        str,
        typer.Option(metavar="A,B", help="Delays to try on the controller."),
    ] = "0.2 s,0.5 s",
    vehicles: Annotated[int, typer.Option(metavar="N", help="Vehicles a lane on each ring.")] = 30,
    duration: Annotated[
        str, typer.Option(metavar="TIME", help="The time on each ring.")
    ] = "10 min",
    overwrite: OverwriteOption = False,
) -> None:
    """Measure the fundamental diagrams of a controller and of human traffic."""
    loaded = scenario_from(scenario, settings)
    check_output(out, overwrite)
    from avsim import fundamental_diagram

    with progress_bar() as progress:
        result = fundamental_diagram(
            loaded,
            densities=listed(densities),
            baselines=listed(baselines) or (),
            delays=listed(delays) or (),
            vehicles=vehicles,
            duration=duration,
            progress=progress,
        )
    from avsim_viz import write_report

    report = write_report(result, out, overwrite=True)
    print(_table(result))
    if loaded.has_speed_limit:
        print(
            "\nThe automated controller has no speed-density curve, so its greatest flow is no "
            "capacity.\nIt holds for perfect sensing, unless the case names an imperfection."
        )
    print(f"See {out / 'points.csv'} and {report}.")


def _table(result: "Diagram") -> str:
    def shown(value: float, unit: str) -> str:
        return f"{value:.0f} {unit}" if value == value else "none"

    rows = [["case", "greatest flow", "at", "first collision or failure"]]
    rows += [
        [case, shown(3600 * flow, "veh/h"), *(shown(1e3 * density, "veh/km") for density in at)]
        for case, flow, *at in result.capacities.itertuples(index=False)
    ]
    return aligned(rows)
