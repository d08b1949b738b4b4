import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import avsim
from avsim._laws.bodies import overlap
from avsim._micro.plane import tiles
from micro.plane.equations import bundled, frame_at, random_start, scenario_of, state_of

SAFETY = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "lane_free_safety.py"))


def columns(run, *names):
    frames = list(run.frames())
    return [np.array([getattr(frame, name) for frame in frames]) for name in names]


@pytest.mark.parametrize("seed", range(6))
def test_seeded_traffic_is_safe(seed):
    assert (SAFETY["margins"](SAFETY["scenario_for"](seed, 30)) > 0).all()


def test_two_tests_for_overlap_agree():
    rng, pair = np.random.default_rng(0), frame_at(scenario_of(random_start(0, 2)), 0.0)
    verdicts = []
    for _ in range(400):
        x, y, heading = rng.uniform(-1, 1, (3, 2)) * [[5], [2], [0.6]]
        length, width = rng.uniform(4, 12, 2), rng.uniform(1.5, 2.5, 2)
        frame = replace(pair, x=x, y=y, heading=heading, length=length, width=width)
        verdicts.append(overlap(x[1] - x[0], y[1] - y[0], *np.array([length, width, heading]).T))
        assert verdicts[-1] == (SAFETY["least_clearance"](frame, 1000.0) < 0)
    assert 50 < sum(verdicts) < 350


def peak_accelerations(run, settled):
    speed, heading, along = columns(run, "speed", "heading", "acceleration")
    across = np.gradient(speed * np.sin(heading), run.times, axis=0)
    return np.abs(along[run.times > settled]).max(), np.abs(across[run.times > settled]).max()


@pytest.mark.parametrize(("name", "passes"), [("overtaking", 200), ("dense-ring", 200)])
def test_the_rings_overtake_in_comfort(name, passes):
    run = avsim.run(name)
    (x,) = columns(run, "x")
    laps = [np.floor((at[:, None] - at) / 1000) for at in (x[0], x[-1])]
    assert np.abs(laps[1] - laps[0]).sum() / 2 > passes
    along, across = peak_accelerations(run, settled=10)
    assert along < 3 and across < 2


def test_the_fast_car_nudges_its_way_through():
    run = avsim.run("nudging")
    x, y = columns(run, "x", "y")
    assert x[0].argmin() == x[-1].argmax() == 9
    along, across = peak_accelerations(run, settled=0)
    assert along < 3 and across < 2
    # The leader has nobody ahead, so only those behind it can speed it up.
    for rear_weight, is_nudged in [(1, True), (0, False)]:
        early = avsim.run(bundled("nudging", controller__rear_weight=rear_weight, duration=15))
        assert (columns(early, "speed")[0][:, 8].max() > 25) == is_nudged
    assert np.ptp(y[:, :9], axis=0).max() > 3


def test_traffic_passes_the_narrowing():
    run = avsim.run("narrowing")
    summary, metrics = run.summary, run.metrics
    assert summary["entered"] == summary["left"] + summary["on_road"] and summary["left"] > 150
    assert metrics["peak_acceleration"] < 3 and metrics["peak_lateral_acceleration"] < 2
    x, y = (np.concatenate([getattr(frame, name) for frame in run.frames()]) for name in "xy")
    assert np.abs(y[(x > 800) & (x < 1000)]).max() < (6 - 1.8) / 2 < np.abs(y[x < 500]).max()


def test_demand_beyond_the_entrance_waits_and_enters_gently():
    run = avsim.run(bundled("narrowing", inflow={"demand": "30000 veh/h"}, duration=24))
    summary = run.summary
    assert summary["due"] == 10 + 200 == summary["entered"] + summary["waiting"]
    assert summary["entered"] > 40 and summary["waiting"] > 100
    assert max(np.abs(f.acceleration[f.x < 50]).max(initial=0) for f in run.frames()) < 2


def test_vehicles_take_a_zones_speed():
    zone = {"start": 200, "end": 900, "speed_limit": 15}
    frame = frame_at(scenario_of(random_start(0, 3), road__zones=[zone]), 40.0)
    assert frame.speed == pytest.approx(15, abs=0.1)


class Thinker(avsim.Vehicle):
    def step(self):
        self.seen = self.speed


@pytest.mark.parametrize("name", ["overtaking", "narrowing"])
def test_recording_and_the_mesa_step_do_not_change_the_result(name):
    def last_frame(vehicle_class=None, **settings):
        scenario = bundled(name, duration=20, solver__tolerance=1e-8, **settings)
        return state_of(list(avsim.run(scenario, vehicle_class=vehicle_class).frames())[-1])

    usual = last_frame(record_every=20)
    assert last_frame(record_every=0.07) == pytest.approx(usual, abs=1e-4)
    assert last_frame(Thinker, record_every=3, solver__step=0.13) == pytest.approx(usual, abs=1e-4)


@pytest.mark.parametrize("road", [{"kind": "ring", "length": 40_000}, {}], ids=["ring", "open"])
def test_tiles_agree_with_the_whole_and_threads_change_nothing(road, monkeypatch):
    vehicles = {"count": 4000, "spacing": 10, "set_speed_spread": 4}
    scenario = bundled("dense-ring", road=road, vehicles=vehicles, solver__tolerance=1e-7)
    states = []
    for threads in ("1", "3"):
        monkeypatch.setenv("AVSIM_THREADS", threads)
        model = avsim.TrafficModel(scenario)
        model.advance_to(3.0)
        assert model._state()["engine.next_steps"].size == 3
        states.append(state_of(model.frame()))
    assert np.array_equal(*states)
    monkeypatch.setattr(tiles, "TILE", 10**6)
    assert states[0] == pytest.approx(state_of(frame_at(scenario, 3.0)), abs=1e-3)


def test_a_halo_that_is_too_short_is_lengthened(monkeypatch):
    vehicles = {"count": 600, "set_speed_spread": 4}
    scenario = bundled("dense-ring", road__length=4000, vehicles=vehicles, solver__tolerance=1e-9)
    whole = frame_at(scenario, 2.0)
    for name, value in {"TILE": 100, "_HALO_RANGES": 1, "GAP_SIGHT": -25}.items():
        monkeypatch.setattr(tiles, name, value)
    assert state_of(frame_at(scenario, 2.0)) == pytest.approx(state_of(whole), abs=3e-5)


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("AVSIM_THREADS", "many")
    with pytest.raises(avsim.InputError, match="AVSIM_THREADS"):
        avsim.TrafficModel("nudging")


@pytest.mark.parametrize(
    "imperfections",
    [{}, {"sampling_period": 0.04, "delay": 0.05, "speed_noise": 0.02, "lag": 0.1}],
    ids=["perfect", "imperfect"],
)
def test_a_restored_model_goes_on_with_the_same_bits(imperfections):
    brake = {"kind": "brake", "time": 2.5, "vehicle": 3, "deceleration": 1}
    scenario = bundled("narrowing", road__length=300, imperfections=imperfections, events=[brake])
    unbroken, resumed = avsim.TrafficModel(scenario), avsim.TrafficModel(scenario)
    unbroken.advance_to(3.31)
    resumed._restore({name: array.copy() for name, array in unbroken._state().items()})
    for model in (unbroken, resumed):
        model.advance_to(8.0)
    assert unbroken.counts["left"] and unbroken.counts["entered"] > 10
    for name, array in unbroken._state().items():
        np.testing.assert_array_equal(resumed._state()[name], array, name)


def test_a_collision_is_a_result():
    # They start out of range at their set speeds, and the next sample comes too late.
    start = {"x": [40, 0], "y": [0.8, -0.8], "speed": [20, 34], "set_speed": [20, 34]}
    model = avsim.TrafficModel(scenario_of(start, imperfections={"sampling_period": 5}))
    model.advance_to(4.0)
    assert set(model.collision.vehicles) == {1, 2}
    assert model.collision.time == pytest.approx((40 - 4.5) / 14, abs=2e-5)


def test_a_corner_that_leaves_the_road_is_counted_with_a_notice(caplog):
    start = {"x": [0], "y": [3.3], "speed": [20], "heading": [0.2], "length": [4], "width": [1.6]}
    scenario = avsim.load_scenario(scenario_of(start), {"duration": 2, "record_every": 0.002})
    run = avsim.run(
        scenario, overrides={"controller.edge_range": 0.2, "controller.edge_strength": 0.1}
    )
    path = run.trajectories
    corner = path.y.abs() + 2 * np.sin(path.heading.abs()) + 0.8 * np.cos(path.heading)
    is_off = corner > run.road.width / 2
    begun = path[is_off & ~is_off.shift(fill_value=False)]
    assert run.metrics["off_road"] == len(begun) > 0 and "left the road" in caplog.text
    assert run.contacts.time.tolist() == pytest.approx(begun.time.tolist(), abs=0.002)
    assert run.contacts.x.tolist() == pytest.approx(begun.x.tolist(), abs=0.05)


def test_continuous_control_goes_on_after_a_collision_that_is_counted():
    # Turned bodies reach beyond an ellipse that covers only straight ones.
    start = {"x": [4.15, 0], "y": [0.6, -2.0], "speed": [22, 28], "heading": [0.24, 0.24]}
    gains = {"max_density": "164 veh/km", "viscosity": 1e-3, "lateral_friction": 0.1}
    scenario = scenario_of(start, **{f"controller__{key}": value for key, value in gains.items()})
    stopped = avsim.run(scenario, overrides={"duration": 0.1})
    counted = avsim.run(scenario, overrides={"duration": 0.1, "on_collision": "count"})
    assert (stopped.status, counted.status) == ("collision", "complete")
    assert counted.summary["solver"] == "lane-free"
    first = counted.contacts.iloc[0]
    assert first.kind == "collision" and first.time == pytest.approx(
        stopped.collision.time, abs=1e-3
    )
