"""`avsim replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from avsim import RunError
from avsim._cli.common import (
    OutOption,
    OverwriteOption,
    SetOption,
    aligned,
    check_output,
    progress_bar,
)

if TYPE_CHECKING:
    from avsim import Replay


def command(
    recording: Annotated[
        Path,
        typer.Argument(metavar="RUN_OR_FILE", help="A run folder, or a file that `observe` reads."),
    ],
    out: OutOption,
    scenario: Annotated[
        str | None,
        typer.Option(
            "--scenario", metavar="SCENARIO", help="It gives the controller. Default: the paper's."
        ),
    ] = None,
    settings: SetOption = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="The instant, on the recording's clock.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: while the platoon holds.")
    ] = None,
    leader: Annotated[str | None, typer.Option(metavar="ID", help="The vehicle to replay.")] = None,
    followers: Annotated[
        int | None, typer.Option(metavar="N", help="Default: all in single file, otherwise 5.")
    ] = None,
    warm_up: Annotated[
        str, typer.Option(metavar="TIME", help="Leave this much of the start out of the measures.")
    ] = "0 s",
    overwrite: OverwriteOption = False,
) -> None:
    """Replay a recorded leader, and compare the real followers with simulated ones."""
    from avsim import replay
    from avsim._results import parse_settings

    overrides = parse_settings(settings or [])
    check_output(out, overwrite)
    with progress_bar() as progress:
        result = replay(
            recording,
            scenario,
            overrides=overrides,
            start=start,
            duration=duration,
            leader=leader,
            followers=followers,
            warm_up=warm_up,
            progress=progress,
        )
    from avsim_viz import write_report

    report = write_report(result, out, overwrite=True)
    print(_table(result))
    print(f"See {out / 'followers.csv'} and {report}.")
    for driver in sorted(result.outcomes.keys() - result.runs.keys()):
        raise RunError(f"The run of {driver} {result.outcomes[driver]}")


def _table(result: "Replay") -> str:
    units = {
        "least_speed": "m/s",
        "least_gap": "m",
        "mean_gap": "m",
        "peak_acceleration": "m/s²",
        "amplification": "",
        "start_effect": "",
    }
    rows = [["followers", *(name.replace("_", " ") for name in units), "outcome"]]
    for row in result.summary.to_dict("records"):
        cells = (
            f"{row[name]:.3g} {unit}" if row[name] == row[name] else "n/a"
            for name, unit in units.items()
        )
        rows.append([row["driver"], *cells, result.outcomes.get(row["driver"], "")])
    times, leader = result.series["time"], result.followers.iloc[0]
    opening = (
        f"Vehicle {leader['vehicle']} leads {result.followers['place'].max()} from {times.min():g} "
        f"to {times.max():g} s; its least speed is {leader['least_speed']:.3g} m/s. {result.ending}"
    )
    closing = "The start effect is the amplification that the start alone causes: see --warm-up."
    return "\n".join([opening.rstrip(), aligned(rows), closing, *result.remarks])
