"""`avsim observe`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from avsim import InputError
from avsim._cli.common import OutOption, OverwriteOption, progress_bar
from avsim._results import prepare_folder

if TYPE_CHECKING:
    from avsim import Run

_FEW_VEHICLES = 15  # They get a line each.

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=HEADING",
        help="Which column of a table holds time, vehicle, x, y, speed, heading, acceleration, "
        "length, width or lane, as in x=Position. May be repeated.",
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=UNIT", help="A column's unit, as in x=ft. May be repeated."),
]


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A long table, NGSIM, OpenACC, SUMO's FCD XML, or a run folder."
        ),
    ],
    out: OutOption,
    column: ColumnOption = None,
    unit: UnitOption = None,
    vehicle_length: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="For vehicles that have none in the file.")
    ] = None,
    ring: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The road is a ring of this length.")
    ] = None,
    lane: Annotated[str | None, typer.Option(metavar="NAME", help="Keep this lane alone.")] = None,
    detectors: Annotated[
        str | None, typer.Option(metavar="X,X", help='Loop detectors, as in "500 m,1.5 km".')
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="TIME", help="The detectors' counting period.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Turn recorded trajectories into a run folder with a report, or report on a run."""
    columns, units = _pairs("--column", column), _pairs("--unit", unit)
    from avsim import observe
    from avsim._cli.common import listed

    is_run = file.is_dir()
    is_in_place = is_run and out.is_dir() and out.samefile(file)
    if is_run and out.is_dir():
        prepare_folder(out, overwrite or (is_in_place and not (out / "report.html").exists()))
    with progress_bar() as progress:
        result = observe(
            file,
            None if is_run else out,
            columns=columns,
            units=units,
            vehicle_length=vehicle_length,
            ring=ring,
            lane=lane,
            detectors=listed(detectors),
            period=period,
            overwrite=overwrite,
            progress=progress,
        )
    from avsim_viz import write_report

    report = write_report(result, out, overwrite=True)
    print(_summary(result))
    print(f"See {report} and {out / 'fields.nc'}.")


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for pair in given or []:
        key, equals, value = pair.partition("=")
        if not equals:
            example = "x=Position" if option == "--column" else "x=ft"
            raise InputError(f"{option} '{pair[:60]}': write it as in {option} {example}")
        pairs[key.strip().lower()] = value.strip()
    return pairs


def _summary(run: "Run") -> str:
    import math

    from avsim._cli.common import aligned
    from avsim._results import METRICS, flow_definition

    rows = [
        ["", "vehicles", str(len(run.vehicles))],
        ["", "samples", f"{run.times.size}, from {run.times[0]:g} to {run.times[-1]:g} s"],
    ]
    rows += [
        ["", METRICS[name].label, METRICS[name].text(value)]
        for name, value in run.metrics.items()
        if math.isfinite(value)
    ]
    lines = [aligned(rows)]
    if 0 < len(run.vehicles) <= _FEW_VEHICLES:
        names = ["least_speed", "least_gap", "peak_acceleration"]
        rows = [["", "vehicle", *(METRICS[name].label for name in names)]]
        for row in run.vehicles.replace(math.inf, math.nan).to_dict("records"):
            rows.append(["", str(row["vehicle"]), *(METRICS[n].text(row[n]) for n in names)])
        lines += ["", aligned(rows), ""]
    if math.isfinite(run.metrics["mean_flow"]):
        lines.append(f"Mean flow: {flow_definition(run)}.")
    kind = f"read as {run.summary['source_format']}" if run.scenario is None else run.status
    notes = (f"Note: {note}" for note in run.summary.get("notes", ()))
    return "\n".join([f"{run.title or 'Run'}: {kind}", *lines, *notes])
