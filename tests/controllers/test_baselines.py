"""IDM, ACC and follow-the-leader: their equilibria, waves, zones and inflow."""

import math

import numpy as np
import pytest

import avsim
from micro.single_file.by_scipy import column
from platoons import platoon

KINDS = ["bidirectional", "idm", "acc", "follow-the-leader"]


def idm_gap(speed, set_speed):
    return (2 + 1.5 * speed) / math.sqrt(1 - (speed / set_speed) ** 4)


@pytest.mark.parametrize(
    ("kind", "spacing"),
    [
        ("idm", 4.5 + idm_gap(18, 25)),
        ("acc", 4.5 + 2 + 1.2 * 18),
        ("follow-the-leader", 1 / 0.0333 / (-2.34 * math.log(18 * 3.6 / 102)) ** (1 / 2.34)),
    ],
)
def test_followers_settle_at_the_analytic_spacing(kind, spacing):
    leader = {"kind": "brake", "deceleration": 1, "least_speed": 18, "duration": 600}
    changes = {"controller.kind": kind, "events": [leader], "duration": 500, "record_every": 500}
    end = avsim.run("braking", overrides=changes).frame(1)
    assert -np.diff(end.x) == pytest.approx(spacing, abs=1e-4)
    assert end.speed == pytest.approx(18, abs=1e-5)


CROWDING = (1 / (34.5 * 0.0333)) ** 2.34
CURVE = 102 / 3.6 * math.exp(-CROWDING / 2.34)


@pytest.mark.parametrize(
    ("kind", "command"),
    [
        ("idm", 1 - (20 / 25) ** 4 - ((2 + 1.5 * 20 + 20 * 3 / (2 * math.sqrt(1.5))) / 30) ** 2),
        ("acc", 0.23 * (30 - 2 - 1.2 * 20) - 0.8 * 3),
        ("follow-the-leader", -3 * CURVE * CROWDING / 34.5 + (CURVE - 20) / 20),
    ],
)
def test_the_command_on_closing_in_by_hand(tmp_path, kind, command):
    """At 20 m/s, with 30 m between bumpers, behind a vehicle that is 3 m/s slower."""
    pair = platoon(tmp_path, {"x": [34.5, 0], "speed": [17, 20]}, {"kind": kind, "set_speed": 25})
    assert avsim.TrafficModel(pair).frame().command[1] == pytest.approx(command)


def last_speeds(name, overrides):
    return column(avsim.run(name, overrides={"record_every": 10} | overrides), "speed")[-10:]


@pytest.mark.parametrize(
    ("changes", "has_waves"),
    [({}, True), ({"idm.acceleration": 1.3}, False), ({"vehicles.count": 16}, False)],
)
def test_waves_form_where_the_linear_analysis_says(changes, has_waves):
    analysis, speeds = (
        avsim.stability("stop-and-go", overrides=changes),
        last_speeds("stop-and-go", changes),
    )
    assert analysis.is_stable != has_waves
    if has_waves:
        assert speeds.min() < 0.1 * analysis.speed and speeds.max() > 1.5 * analysis.speed
    else:
        assert speeds == pytest.approx(analysis.speed, abs=0.02)


def test_automated_vehicles_keep_the_waves_away():
    mixed, human = last_speeds("mixed-ring", {}), last_speeds("mixed-ring", {"mix": None})
    assert human == pytest.approx(last_speeds("stop-and-go", {}))
    assert mixed.std() < 0.05 * human.std()
    assert mixed.mean() > 1.15 * human.mean()


def test_drivers_stop_and_start_again_without_reversing():
    run = avsim.run("stop-and-go", overrides={"idm.acceleration": 0.4, "duration": 400})
    speeds = column(run, "speed")
    assert run.metrics["least_speed"] == 0 == speeds.min()
    assert np.diff(column(run, "x"), axis=0).min() > -1e-7
    when, who = np.argwhere(speeds == 0)[0]
    assert speeds[when:, who].max() > 5


def test_a_mix_by_share_and_by_position():
    changes = {"mix.idm": 0.3, "duration": 0.1}
    assert (avsim.run("braking", overrides=changes).vehicles.controller == "idm").sum() == 3
    vehicles = avsim.run("braking", overrides=changes | {"mix.acc": [2, 7]}).vehicles
    assert vehicles.vehicle[vehicles.controller == "acc"].tolist() == [2, 7]


def open_road(kind, **changes):
    road = {"length": 2500, "zones": [{"start": 600, "end": 1600, "speed_limit": 15}]}
    given = {"controller.kind": kind, "events": None, "imperfections": None, "road": road}
    given |= {"vehicles": {"count": 0}, "record_every": 2, "duration": 300}
    return avsim.run("braking", overrides=given | changes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_lone_vehicle_obeys_a_zone(kind):
    path = open_road(kind, vehicles={"count": 1}, **{"arz.free_speed": 25}).trajectories
    assert path.speed[path.x.between(1300, 1600)].to_numpy() == pytest.approx(15, abs=0.01)
    assert path.speed[path.x < 500].to_numpy() == pytest.approx(25)
    assert path.speed.iloc[-1] > 24


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("faults", [{}, {"delay": 0.2}, {"sampling_period": 0.2, "delay": 0.1}])
def test_an_empty_road_fills_empties_and_fills_again(kind, faults):
    demands = [{"time": 60, "demand": 0}, {"time": 260, "demand": 0.2}]
    run = open_road(kind, inflow={"demand": 0.3, "changes": demands}, imperfections=faults)
    counts = run.counts.set_index("time")
    assert run.status == "complete"
    assert counts.on_road[[0, 60, 260, 300]].tolist() == [0, 18, 0, 8]
    assert (counts.entered == counts.left + counts.on_road).all()


def test_a_zone_lets_in_the_capacity_of_the_speed_density_curve():
    run = open_road("follow-the-leader", inflow={"demand": 0.38}, duration=600, record_every=200)
    passed = run.counts.left + [np.count_nonzero(frame.x > 600) for frame in run.frames()]
    capacity = 15 * 0.0333 * math.exp(-1 / 2.34)
    assert passed[3] - passed[1] == pytest.approx(400 * capacity, abs=1)
