"""The guard against hostile controllers, by a check that shares no code with the engine."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import avsim
from micro.plane.equations import frame_at, state_of
from micro.sampled.roads import LIMITS, constant, generated, last_frame, plane

FAULTS = LIMITS | {"sampling_period": 0.2}
GUARDED = {"imperfections": FAULTS, "guard__enabled": True}


@pytest.fixture
def safety(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("guard_safety")


@pytest.mark.parametrize("seed", range(10))
def test_hostile_controllers_touch_nothing(safety, seed, caplog):
    found = safety.outcome(safety.scenario_for(seed, 30))
    assert (found["overlaps"], found["corners off the road"], found["reported"]) == (0, 0, 0)
    assert found["mean speed"] > 0.5 and "guarantees nothing" not in caplog.text


def test_without_the_guard_the_same_check_finds_contacts(safety):
    found = safety.outcome(safety.scenario_for(1, 10, guard=False))
    assert min(found["overlaps"], found["corners off the road"], found["reported"]) > 0


def test_safe_commands_pass_unchanged():
    start = {"x": [80, 82, 0], "y": [-3, 0.5, -2], "speed": [25, 30, 20], "heading": [0.01, 0, 0]}
    free = avsim.run(plane(start, imperfections=FAULTS))
    guarded = avsim.run(plane(start, **GUARDED))
    assert np.array_equal(state_of(last_frame(guarded)), state_of(last_frame(free)))
    assert guarded.metrics["guard_share"] == 0 and not guarded.trajectories.guarded.any()


@pytest.mark.parametrize(("delay", "time_gap"), [(0, 0), (0.3, 0), (0.2, 0.5)])
def test_a_follower_settles_one_period_and_the_time_gap_behind(delay, time_gap):
    start = {"x": [150, 0], "y": [0, 0], "speed": [20, 20], "set_speed": [20, 35]}
    settings = {"imperfections__delay": delay, "guard__time_gap": time_gap, "duration": 120}
    run = avsim.run(plane(start, **GUARDED | settings))
    bodies = 4.5 + 1.8 * np.tan(0.25) + 0.1
    assert -np.diff(last_frame(run).x) == pytest.approx(bodies + 20 * (0.2 + time_gap), abs=1e-3)
    assert last_frame(run).guarded.tolist() == [False, True]
    assert 0.4 < run.metrics["guard_share"] < 0.5


def test_a_vehicle_that_steers_at_the_edge_ends_just_inside_it():
    frame = frame_at(plane({"x": [0], "y": [0], "speed": [20]}, constant(0, 5), **GUARDED), 10)
    assert frame.y + 0.9 == pytest.approx(5.1 - 0.05, abs=0.01) and frame.speed == pytest.approx(20)


def test_speed_and_line_keeping_carry_15000_vehicles_an_hour():
    ring = {"road__kind": "ring", "road__length": 1000, "guard__time_gap": 0.3, "duration": 200}
    vehicles = {"count": 250, "speed": 0, "set_speed_spread": 5}
    run = avsim.run(generated(vehicles, **GUARDED | ring))
    assert 3600 * avsim.edie(run, x=[0, 1000], time=[100, 200])["flow"].item() > 15_000
    assert run.status == "complete"


@pytest.mark.parametrize(("side", "width", "taper"), [("both", 3.2, 60), ("left", 5, 5)])
def test_vehicles_abreast_zip_through_a_narrowing_that_they_ignore(side, width, taper):
    x, y = np.meshgrid([0.0, -20, -40], [-4.1, -1.4, 1.4, 4.1])
    start = {"x": x.ravel(), "y": y.ravel(), "speed": np.full(12, 20)}
    narrowing = {"start": 300, "end": 350, "width": width, "side": side, "ramp": taper}
    settings = {"road__narrowings": [narrowing], "imperfections__delay": 0.2, "duration": 120}
    run = avsim.run(plane(start, constant(1, 0), **GUARDED | settings))
    assert run.status == "complete" and run.metrics["off_road"] == 0
    assert last_frame(run).x.min() > 400


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "too near vehicle"),
        ({"imperfections__lag": 0.2}, "does not cover imperfections.lag"),
        ({"events": [{"kind": "brake", "deceleration": 8}]}, "brakes at 4.5"),
        ({"imperfections": {}}, "max_deceleration = 4.5"),
    ],
)
def test_what_the_guarantee_does_not_cover_is_said(settings, words, caplog):
    avsim.run(plane({"x": [20, 0], "y": [0, 0], "speed": [5, 30]}, **GUARDED | settings))
    assert words in caplog.text


def test_lane_free_vehicles_take_ramps_and_do_not_lock_each_other_at_a_crawl():
    road = {
        "length": 1500,
        "on_ramps": [{"start": 200, "end": 500, "demand": "1200 veh/h"}],
        "off_ramps": [{"start": 1000, "end": 1300, "share": 0.2}],
    }
    settings = {"road": road, "vehicles.count": 0, "inflow.demand": "3000 veh/h", "duration": 200}
    run = avsim.run("overtaking", overrides=settings | {"guard.enabled": True, "record_every": 20})
    assert (run.status, run.metrics["off_road"]) == ("complete", 0)
    assert run.counts.left.iloc[-1] > 0.7 * run.counts.due.iloc[-1]
