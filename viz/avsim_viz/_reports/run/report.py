"""The report of one run, simulated or recorded."""

import math
import os
import shlex
from pathlib import Path

import pandas as pd

from avsim import Run
from avsim._results import METRICS, extent_of, flow_definition, recorded, save_fields, scenario_text
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._reports.run import detectors as run_detectors
from avsim_viz._reports.run import traffic as run_traffic
from avsim_viz._style import styled
from avsim_viz._view import road_view

_VEHICLE_COLUMNS = {
    "vehicle": "Vehicle",
    "entry_time": "From [s]",
    "exit_time": "To [s]",
    "least_speed": "Least speed [m/s]",
    "greatest_speed": "Greatest speed [m/s]",
    "least_gap": "Least gap [m]",
    "least_time_to_collision": "Least time to collision [s]",
    "peak_acceleration": "Peak acceleration [m/s²]",
}


@styled()
def write(run: Run, folder: Path) -> Path:
    """Write report.html and fields.nc."""
    run = recorded(run)
    low, high = (0.0, run.road.ring) if run.road.ring else extent_of(run.frames())[:2]
    if run.scenario and run.scenario.inflow and run.road.length:
        low, high = min(low, 0.0), run.road.length
    view = road_view(run.times[-1] - run.times[0], high - low)
    origin = f"Recorded traffic, read as {run.summary.get('source_format', 'a table')}"
    report = Report(folder, run.title or "A run", "Simulated traffic" if run.scenario else origin)
    _opening(report, run)
    _assumptions(report, run)
    run_traffic.add_motion(report, run, view)
    run_traffic.add_boxes(report, run, view, low, max(high, low + 1.0))
    run_detectors.add_demand(report, run, view)
    run_detectors.add_detectors(report, run, view, low, high)
    _metrics(report, run)
    _fields(report, run)
    scenario = scenario_text(run.scenario) if run.scenario else ""
    report.repeat(_commands(report, run), scenario=scenario, versions=run.versions)
    return report.write()


def _opening(report: Report, run: Run) -> None:
    noun = "vehicles" if abs(run.mass - 1) < 0.05 else f"particles of {run.mass:.4g} vehicles"
    if len(run.vehicles):
        report.headline(f"{len(run.vehicles):,}", noun)
    for name in ("least_speed", "least_gap", "mean_flow"):
        if math.isfinite(run.metrics[name]):
            report.headline(METRICS[name].text(run.metrics[name]), METRICS[name].label)
    report.findings(*run.summary.get("doubts", ()))
    if run.collision:
        pair = " and ".join(map(str, run.collision.vehicles))
        report.findings(
            f"Vehicles {pair} collide at {run.collision.time:.6g} s. The run ends there."
        )
    elif run.status != "complete":
        report.findings(f"The run's status is '{run.status}'. {run.summary.get('error', '')}")
    report.findings(
        f"There are {run.times.size:,} frames, from {run.times[0]:g} to {run.times[-1]:g} s."
    )
    if math.isfinite(ratio := run.metrics["amplification"]):
        source = "disturbed" if run.scenario else "first"
        report.findings(
            f"The last vehicle's range of speed is {ratio:.2f} times the {source} one's."
        )
    if not run.scenario and run.metrics["collisions"] > 0:
        report.findings(
            f"Vehicles whose body overlaps the one ahead at some time: "
            f"{run.metrics['collisions']:.0f}. In a recording that is more often an error of "
            "position or length than a collision."
        )


def _assumptions(report: Report, run: Run) -> None:
    if notes := run.summary.get("notes"):
        report.section("How the file was read")
        report.bullets(*notes)
    if run.scenario and run.scenario.has_speed_limit and run.scenario.imperfections.is_off:
        report.note(
            "The automated controller has no speed-density curve: uniform traffic settles at the "
            "set speed however dense it is. Its flows here assume perfect, instant sensing. "
            "`avsim diagram` shows what delay and limits on acceleration do to them."
        )


def _metrics(report: Report, run: Run) -> None:
    source = "every step of the solver" if run.scenario else "the samples, noise included"
    report.section("Safety, comfort and flow", f"Peaks and minima come from {source}.")
    rows = [
        (
            metric.label,
            run.metrics[name] * metric.shown_factor,
            metric.shown_unit,
            flow_definition(run) if name == "mean_flow" else metric.description,
        )
        for name, metric in METRICS.items()
        if not math.isnan(run.metrics[name])
    ]
    if rows:
        table = pd.DataFrame(rows, columns=["Metric", "Value", "Unit", "Meaning"])
        report.table(table, "metrics", "The metrics that apply to this run.", digits=4)
    if len(run.vehicles):
        table = run.vehicles[list(_VEHICLE_COLUMNS)].rename(columns=_VEHICLE_COLUMNS)
        caption = "Each vehicle's extremes. A gap is between bumpers, to the vehicle ahead."
        report.table(table, "vehicle-extremes", caption, digits=4, most_rows=15)


def _fields(report: Report, run: Run) -> None:
    fields = run.fields(observer="edie" if run.is_lane_free else "paper")
    solver = "particle" if run.scenario else "recorded"
    save_fields(fields.expand_dims(solver=[solver]), report.folder / "fields.nc")
    method = "Edie's definitions" if run.is_lane_free else "the paper's observer, from the spacings"
    report.text(
        f"`fields.nc` holds density, speed and flow by {method}, in cells of "
        f"{fields.attrs['cell']:.4g} m at {fields.sizes['time']:,} times."
    )


def remake(report: Report, run: Run, name: str = SCENARIO) -> list[str]:
    """The command, but for --out, that makes a run again. Its scenario is saved as `name`."""
    if run.scenario:
        report.keep(run.scenario, name)
        return ["avsim", "run", name]
    source = Path(run.summary.get("source_path", ""))
    if run.folder and not os.path.isfile(source):  # noqa: PTH113 (Path.is_file can raise)
        return ["avsim", "observe", report.path_to(run.folder)]
    return ["avsim", "observe", report.path_to(source), *run.summary.get("options", [])]


def _commands(report: Report, run: Run) -> str:
    options, planned = [], run.summary.get("detectors", {})
    if planned.get("positions"):
        options += ["--detectors", ",".join(f"{x:.10g}" for x in planned["positions"])]
    if "period" in planned:
        options += ["--period", f"{planned['period']:.10g}"]
    words, lines = remake(report, run), []
    if run.scenario:
        words, lines = ["avsim", "observe", "again"], [[*words, "--out", "again"]]
    return "\n".join(map(shlex.join, [*lines, [*words, *options, "--out", "again"]]))
