"""The report of one run, simulated or recorded."""

import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from avsim import Run
from avsim._results import METRICS, flow_definition
from avsim_viz._plots.survey import Survey
from avsim_viz._reports.page import SCENARIO, Command, Report
from avsim_viz._reports.run import demand, detectors, findings, safety, traffic
from avsim_viz._view import headed
from avsim_viz._words import NO_CURVE, movers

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


def brief(run: Run) -> Report:
    """The opening of the page, as far as its first figure."""
    return _opening(Survey(run))


def build(run: Run) -> Report:
    """The page, with the files beside it."""
    survey = Survey(run)
    report = _opening(survey)
    traffic.add_boxes(report, survey)
    safety.add_contacts(report, survey)
    safety.add_guard(report, survey)
    demand.add_demand(report, run, survey.view)
    detectors.add_detectors(report, run, survey.view, survey.low, survey.high)
    _metrics(report, run)
    safety.add_controllers(report, survey)
    _fields(report, run)
    report.repeat(*_commands(report, run), scenario=run.scenario, made_with=run.versions)
    return report


def _opening(survey: Survey) -> Report:
    run = survey.run
    origin = f"Recorded traffic, read as {run.summary.get('source_format', 'a table')}"
    report = Report(run.title or "A run", "Simulated traffic" if run.scenario else origin)
    if len(run.vehicles):
        report.headline(f"{len(run.vehicles):,}", movers(run.mass))
    names = ("mean_flow", "least_gap", "guard_share", "least_speed")
    for name in [name for name in names if math.isfinite(run.metrics[name])][:3]:
        shown: Any = {"mean_flow": survey.view.flow, "least_speed": survey.view.speed}
        report.headline(shown.get(name, METRICS[name]).text(run.metrics[name]), METRICS[name].label)
    report.findings(*findings.findings(survey))
    for doubt in run.summary.get("doubts", ()):
        report.note(doubt)
    scenario = run.scenario
    if scenario and all(spec.has_forces for spec in scenario.specs) and scenario.is_perfect:
        report.note(
            f"{NO_CURVE} Its flows here assume perfect, instant sensing. `avsim diagram` shows "
            "what delay and limits on acceleration do to them."
        )
    if notes := run.summary.get("notes"):
        report.section("How the file was read")
        report.bullets(*notes)
    traffic.add_motion(report, survey)
    return report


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
        table = headed(run.vehicles, _VEHICLE_COLUMNS)
        caption = "Each vehicle's extremes. A gap is between bumpers, to the vehicle ahead."
        report.table(table, "vehicle-extremes", caption, digits=4, most_rows=15)


def _fields(report: Report, run: Run) -> None:
    fields = run.fields()
    solver = "particle" if run.scenario else "recorded"
    report.files["fields.nc"] = fields.expand_dims(solver=[solver])
    methods = {"paper": "the paper's observer, from the spacings", "edie": "Edie's definitions"}
    method = methods.get(fields.attrs["observer"], "counting vehicles at the edges of each cell")
    report.text(
        f"`fields.nc` holds density, speed and flow by {method}, in cells of "
        f"{fields.attrs['cell']:.4g} m at {fields.sizes['time']:,} times."
    )


def remake(report: Report, run: Run, name: str = SCENARIO) -> Command:
    """The command, but for --out, that makes a run again. Its scenario is saved as `name`."""
    if run.scenario:
        report.files[name] = run.scenario
        return ["avsim", "run", name]
    source = Path(run.summary.get("source_path", ""))
    if run.folder and not os.path.isfile(source):  # noqa: PTH113 (Path.is_file can raise)
        return ["avsim", "observe", run.folder]
    return ["avsim", "observe", source, *run.summary.get("options", [])]


def _commands(report: Report, run: Run) -> list[Command]:
    options, planned = [], run.summary.get("detectors", {})
    if planned.get("positions"):
        options += ["--detectors", ",".join(f"{x:.10g}" for x in planned["positions"])]
    if "period" in planned:
        options += ["--period", f"{planned['period']:.10g}"]
    words, lines = remake(report, run), []
    if run.scenario:
        words, lines = ["avsim", "observe", "again"], [[*words, "--out", "again"]]
    return [*lines, [*words, *options, "--out", "again"]]
