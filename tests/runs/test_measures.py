"""Detectors, Edie's boxes and counts agree with each other, with hand results and with SUMO."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import avsim


@pytest.mark.parametrize("kind", ["bidirectional", "idm"])
def test_in_steady_flow_all_measures_agree(kind):
    road = {"length": 600, "zones": [{"start": 300, "end": 600, "speed_limit": 15}]}
    changes = {"controller.kind": kind, "road": road, "inflow": {"demand": "1200 veh/h"}}
    changes |= {"duration": 360, "detectors": None, "vehicles.count": 0}
    run = avsim.run("speed-zone", overrides=changes)
    loop = avsim.detectors(run, [500], period=120).iloc[-1]
    box = avsim.edie(run, x=[490, 510], time=[240, 360]).iloc[0]
    assert loop["count"] == 40
    assert [loop["flow"], box["flow"]] == pytest.approx([1 / 3, 1 / 3], rel=1e-4)
    assert box["density"] * loop["space_mean_speed"] == pytest.approx(1 / 3, rel=1e-3)
    assert loop["occupancy"] == pytest.approx(4.5 * box["density"], rel=1e-3)
    assert loop["time_mean_speed"] < 15.1

    counts, passed = run.counts, avsim.cumulative_counts(run, [0, 600]).groupby("position").size()
    assert (counts["entered"] == counts["left"] + counts["on_road"]).all()
    assert passed.tolist() == [120, counts["left"].iloc[-1]]
    assert passed[0] - passed[600] == len(run.frame(360))


def test_the_bottleneck_queues_humans_at_the_speed_of_a_shock():
    run = avsim.run("speed-zone", overrides={"controller.kind": "idm", "duration": "9 min"})
    free = avsim.edie(run, x=[700, 1200], time=[420, 480]).iloc[0]
    queue = avsim.edie(run, x=[1750, 1850], time=[450, 540]).iloc[0]
    shock = (queue["flow"] - free["flow"]) / (queue["density"] - free["density"])
    frames = [run.frame(at) for at in range(420, 540)]
    tails = [frame.x[frame.speed < 11].min() for frame in frames]
    assert shock < -2
    assert (run.counts["entered"] == run.counts["left"] + run.counts["on_road"]).all()
    assert np.polyfit(range(120), tails, 1)[0] == pytest.approx(shock, rel=0.05)


def test_a_detector_on_a_ring_of_two_speeds(tmp_path):
    rows = [f"{v},{t},{(5 + v * t) % 200},{v},{v},4" for v in (10, 40) for t in range(101)]
    (tmp_path / "a.csv").write_text("\n".join(["id,t,x,speed,lane,length", *rows]))
    run = avsim.observe(tmp_path / "a.csv", ring=200, detectors=["0.1 km"], period=100)
    (loop,) = avsim.detectors(run).to_dict("records")
    assert loop["count"] == 5 + 20
    assert loop["time_mean_speed"] == pytest.approx((5 * 10 + 20 * 40) / 25)
    assert loop["space_mean_speed"] == pytest.approx((10 + 40) / 2)
    assert loop["density"] == pytest.approx(2 / 200)
    assert loop["occupancy"] == pytest.approx(2 * 4 / 200)
    assert avsim.cumulative_counts(run)["time"][0] == pytest.approx(95 / 40)


def test_a_detector_reads_the_speed_at_the_passage(tmp_path):
    """The vehicle passes a quarter of the way from one sample to the next."""
    (tmp_path / "a.csv").write_text("id,t,x,speed\n1,0,0,10\n1,2,24,14\n1,4,56,18\n")
    passage = avsim.cumulative_counts(avsim.observe(tmp_path / "a.csv"), [6]).iloc[0]
    assert (passage["time"], passage["speed"]) == pytest.approx((0.5, 11))


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (avsim.edie, {"x": [5, 5]}, "each greater"),
        (avsim.edie, {"x": [0, "2 km"]}, "one lap"),
        (avsim.edie, {"x": [0, 5], "time": [0, 9]}, "covers 0 to 2 s"),
        (avsim.edie, {"x": [0, "5 s"]}, "not a unit of length"),
        (avsim.detectors, {}, "no detectors"),
        (avsim.detectors, {"positions": [1], "period": 1e-9}, "past the limit"),
    ],
)
def test_bad_boxes_and_detectors(measure, options, message):
    with pytest.raises(avsim.InputError, match=message):
        measure(avsim.run("ring", overrides={"duration": 2}), **options)


@pytest.mark.skipif(not find_spec("sumo"), reason="SUMO is not installed")
def test_edie_agrees_with_sumos_edge_data(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from sumo_edie import compare

    table = compare(end=300)
    assert len(table) == 15
    assert table["difference"].abs().max(skipna=False) < 0.02
