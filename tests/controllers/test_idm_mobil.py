"""Human drivers in lanes. Unless a test says so there is no guard, and a contact ends the run."""

import numpy as np
import pytest
from scipy.optimize import brentq

import avsim
from driven_roads import TRUCKS, breakdown, history, never_passing, on_road

RING = {"kind": "ring", "length": 1000, "lanes": 3}


def drive(road, **tables):
    return on_road("idm-mobil", road, **tables)


def exact_speed(gap, time_gap=1.5):
    return brentq(lambda v: 1 - (v / 30) ** 4 - ((2 + time_gap * v) / gap) ** 2, 0, 30)


@pytest.mark.parametrize("density", [2, 4, 10, 25, 50, 90, 140])
def test_one_lane_settles_on_idms_equilibrium(density):
    road = {"kind": "ring", "length": 6000 / density, "lanes": 1, "width": 3.4}
    run = drive(road, duration=400, record_every=100, vehicles={"count": 6, "speed": 0})
    exact = exact_speed(1000 / density - 4.5)
    assert run.frame(-1).speed == pytest.approx([exact] * 6, rel=0.01)


def test_it_takes_its_values_from_idm_and_knows_its_steady_speed():
    alike = {"idm": {"time_gap": 1.0}, "idm_mobil": {"spread": 0}}
    run = drive(RING, duration=200, vehicles={"count": 90, "speed": 0}, **alike)
    exact, scenario = exact_speed(1000 / 30 - 4.5, time_gap=1.0), run.scenario
    assert run.frame(-1).speed.mean() == pytest.approx(exact, rel=1e-3)
    assert scenario.spec.steady_speed(scenario, 0.09, 4.5) == pytest.approx(exact)


def test_drivers_differ_by_the_seed():
    def first_accelerations(**tables):
        road = {"length": 9000, "lanes": 1, "width": 3.4}
        vehicles = {"count": 20, "spacing": 400, "speed": 0}
        return drive(road, duration=1, vehicles=vehicles, **tables).frame(-1).speed

    speeds = first_accelerations(seed=1)
    assert 0.8 <= speeds.min() < 0.9 and 1.1 < speeds.max() <= 1.2
    assert (first_accelerations(seed=1) == speeds).all()
    assert (first_accelerations(seed=2) != speeds).all()
    assert first_accelerations(idm_mobil={"spread": 0}) == pytest.approx([1] * 20, rel=1e-4)


@pytest.mark.parametrize("density", [10, 40, 70, 120, 200, 280, 360])
@pytest.mark.parametrize("is_hard", [False, True])
def test_three_lanes_have_no_contact(density, is_hard):
    vehicles = {"count": density, "speed": 0, "set_speed_spread": 5, "types": TRUCKS * is_hard}
    jolt = {"kind": "brake", "time": 40, "deceleration": 4, "duration": 15, "least_speed": 0}
    tables = {"delay": 0.2 * is_hard, "events": [jolt], "vehicles": vehicles, "seed": density}
    run = drive(RING, duration=120, record_every=10, **tables)
    assert run.contacts.empty and run.frame(-1).speed.mean() > 0.5


def test_a_fast_driver_passes_on_the_left_in_some_seconds_and_comes_back():
    start = "x,y,speed,set_speed\n200,-1.7,20,20\n0,-1.7,30,30"
    run = drive({"lanes": 2, "width": 6.8}, duration=60, record_every=0.2, start=start)
    x, y = history(run, "x"), history(run, "y")
    assert x[-1, 1] > x[-1, 0] + 200 and history(run, "speed")[:, 1].min() > 27
    assert y[np.argmax(x[:, 1] > x[:, 0])] == pytest.approx([-1.7, 1.7], abs=0.05)
    assert y[-1] == pytest.approx([-1.7, -1.7], abs=0.01)
    assert 2 * 2 < 0.2 * (np.abs(y[:, 1]) < 1.5).sum() < 2 * 5
    assert run.metrics["peak_lateral_acceleration"] < 1.3


def test_faster_drivers_get_further_in_traffic():
    run = drive(RING, duration=600, vehicles={"count": 24, "set_speed_spread": 6})
    travelled = history(run, "speed").mean(axis=0)
    assert np.corrcoef(travelled, run.frame(0).set_speed)[0, 1] > 0.9
    assert 600 * np.ptp(travelled) > 3000  # The fastest laps the slowest three times.


@pytest.mark.parametrize(("behind", "changes"), [(25, False), (250, True)])
def test_nobody_pulls_out_in_front_of_a_fast_car(behind, changes):
    start = f"x,y,speed,set_speed\n335,-1.7,15,15\n300,-1.7,15,30\n{300 - behind},1.7,25,25"
    tables = {"start": start, "idm_mobil": {"politeness": 0}}
    run = drive({"lanes": 2, "width": 6.8}, duration=2, **tables)
    assert (run.frame(-1).y[1] > -1.6) == changes


def test_two_who_make_for_the_same_gap_do_not_meet():
    rows = ["x,y,speed,set_speed,controller"]
    for x in range(20000, 0, -1000):
        rows += [f"{x + 60},{y},15,15,external" for y in (-3.4, 3.4)]
        rows += [f"{x},{y},20,30,idm-mobil" for y in (-3.4, 3.4)]
    run = drive({"lanes": 3}, duration=50, delay=0.2, start="\n".join(rows))
    last = run.frame(-1)
    assert run.contacts.empty and (last.speed[last.set_speed == 30] > 25).all()


def test_it_does_not_squeeze_past_a_vehicle_that_straddles_two_lanes():
    start = "x,y,speed,set_speed,controller\n100,0,10,10,external\n0,-1.7,20,30,idm-mobil"
    last = drive({"lanes": 2, "width": 6.8}, duration=90, start=start).frame(-1)
    assert last.x[0] - last.x[1] - 4.5 == pytest.approx(17 / np.sqrt(1 - 1 / 81), rel=0.01)


def test_traffic_gets_round_a_breakdown():
    run = breakdown("idm-mobil")
    assert run.contacts.empty and never_passing(run) == 1


def test_it_needs_lanes_and_says_so():
    with pytest.raises(avsim.InputError, match=r"road\.lanes"):
        drive({}, duration=1, vehicles={"count": 2, "spacing": 50})
