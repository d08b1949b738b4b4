"""Measures of traffic that enters and leaves, simulated and read back from its export."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import avsim
import avsim_viz
from avsim_viz._reports.page import Report


@pytest.fixture(scope="module")
def run():
    controller = {"kind": "idm", "set_speed": 25}
    changes = {"road": {"length": 600}, "inflow": {"demand": "600 veh/h"}, "vehicles.count": 0}
    changes |= {"duration": 180, "detectors": None, "controller": controller}
    return avsim.run("speed-zone", overrides=changes)


def observed(table, folder):
    table[["time", "vehicle", "x", "speed"]].to_csv(folder / "cars.csv", index=False)
    return avsim.observe(folder / "cars.csv", vehicle_length=4.5)


def test_an_export_has_the_runs_mean_flow_and_periods(run, tmp_path):
    recording = observed(run.trajectories, tmp_path)
    start, ends = recording.times[0], run.trajectories["x"].agg(["min", "max"]).tolist()
    assert start > 0
    flow = recording.metrics["mean_flow"]
    assert flow == pytest.approx(avsim.edie(recording, x=ends)["flow"][0])
    assert flow * (180 - start) == pytest.approx(180 * run.metrics["mean_flow"], rel=0.01)
    assert avsim.detectors(recording, [300], period=60)["start_time"].tolist() == [start, 60, 120]


def test_a_platoon_with_ragged_logs_is_no_road_with_inflow(tmp_path):
    spans = [range(101), range(2, 101), range(99)]
    rows = [(t, n, 20 * t - 40 * n, 20) for n, span in enumerate(spans) for t in span]
    recording = observed(pd.DataFrame(rows, columns=["time", "vehicle", "x", "speed"]), tmp_path)
    assert recording.metrics["mean_flow"] == pytest.approx(20 / 40, rel=0.02)


def test_occupancy_at_the_roads_ends(run):
    loops = avsim.detectors(run, [0, 1, 5, 599, 600], period=60).query("start_time == 60")
    np.testing.assert_allclose(loops["occupancy"], 4.5 * loops["density"], rtol=0.005)


def test_occupancy_is_unknown_where_a_standing_vehicle_vanishes(tmp_path):
    rows = [(t, 1, 100 + 10 * t, 10) for t in range(21)] + [(t, 2, 0, 0) for t in range(16)]
    recording = observed(pd.DataFrame(rows, columns=["time", "vehicle", "x", "speed"]), tmp_path)
    np.testing.assert_allclose(avsim.detectors(recording, [0], period=10)["occupancy"], [1, np.nan])


@pytest.mark.parametrize("kind", ["stability", "recording"])
def test_a_reports_command_works_in_its_folder(kind, run, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *_: None)
    result = (
        avsim.stability("ring") if kind == "stability" else observed(run.trajectories, tmp_path)
    )
    page = avsim_viz.write_report(result, tmp_path / "report")
    closing = page.read_text(encoding="utf-8").split("holds this page, run:")[1]
    command = html.unescape(re.search(r"avsim [^<]*", closing)[0])
    monkeypatch.chdir(page.parent)
    assert cli(*shlex.split(command)[1:])[0] == 0
    assert Path("again/report.html").is_file()
