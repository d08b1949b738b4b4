"""Potential lines. Unless a test says so there is no guard, and a contact ends the run."""

import math

import numpy as np
import pytest

import avsim
from driven_roads import breakdown, history, never_passing, on_road

SPEEDS = {"right_speed": 25, "left_speed": 35}


def drive(road, **tables):
    return on_road("potential-lines", road, **tables)


def test_each_settles_on_the_line_of_its_set_speed():
    vehicles = {"count": 8, "spacing": 2000, "set_speed_spread": 5}
    last = drive({}, duration=80, vehicles=vehicles).frame(-1)
    assert last.y == pytest.approx(-3.9 + 7.8 * (last.set_speed - 25) / 10, abs=1e-3)
    assert last.speed == pytest.approx(last.set_speed)


def test_equal_set_speeds_still_use_the_whole_width():
    y = drive({}, duration=60, vehicles={"count": 40, "spacing": 200}).frame(-1).y
    assert y.min() < -3 and y.max() > 3 and np.abs(y).max() <= 3.9 + 1e-3


@pytest.mark.parametrize("nudging", [0.0, 1.5])
def test_the_first_commands_are_those_of_the_formulas(nudging):
    start = "x,y,speed,set_speed\n25,1,28,28.2\n0,0,27,32"
    gains = SPEEDS | {"nudging": nudging}
    run = drive({}, duration=0.2, record_every=0.2, start=start, potential_lines=gains)
    ellipse = (50 / (1.8 * 9 + 0.7 * 55)) ** 2 + (2 / (1.3 * 3.6 + 0.005)) ** 2
    push = np.array([nudging, -1.5]) / (1 + ellipse**6) / math.hypot(25, 1)
    along = np.array([0.2, 0.65]) + 25 * push
    across = 0.12 * (-3.9 + 0.78 * np.array([3.2, 7]) - [1, 0]) + push
    last = run.frame(-1)
    assert (last.x - [25 + 5.6, 5.4]) / 0.02 == pytest.approx(along)
    assert (last.y - [1, 0]) / 0.02 == pytest.approx(across, rel=1e-3)


def test_without_room_to_pass_or_pushes_it_keeps_its_time_gap():
    start, gains = "x,y,speed,set_speed\n100,0,20,20\n0,0,20,30", {"repulsion": 0, "nudging": 0}
    last = drive({"width": 2.6}, duration=120, start=start, potential_lines=gains).frame(-1)
    assert last.x[0] - last.x[1] - 4.5 == pytest.approx(1 + 0.5 * 20, rel=1e-3)


def test_nudging_raises_the_flow_of_dense_traffic():
    def speed(nudging):
        changes = {"potential_lines.nudging": nudging, "vehicles.density": "200 veh/km"}
        run = avsim.run("lane-free-ring", overrides=changes | {"duration": 90, "record_every": 90})
        return run.frame(-1).speed.mean()

    assert speed(1.5) > 1.2 * speed(0)


@pytest.mark.parametrize("y", [0.0, -3.9, 3.9])
def test_it_gets_round_a_vehicle_that_stands_on_its_line(y):
    start = f"x,y,speed,set_speed,controller\n200,{y},0,30,external\n"
    start += f"0,{y},25,{30 + y / 0.78},potential-lines"
    last = drive({}, duration=60, start=start, potential_lines=SPEEDS).frame(-1)
    assert last.x.max() > 1000


@pytest.mark.parametrize("guard", [False, True])
def test_traffic_gets_round_a_breakdown(guard):
    run = breakdown("potential-lines", guard=guard)
    assert run.contacts.empty and never_passing(run) == 1


def test_one_end_of_the_speeds_is_refused():
    with pytest.raises(avsim.InputError, match="both right_speed and left_speed"):
        drive({}, duration=1, vehicles={"count": 1}, potential_lines={"left_speed": 30})


BOXED_IN = pytest.mark.xfail(reason="Vehicles box one another in, and close the road.", strict=True)


def passing_the_breakdown(**settings):
    run = avsim.run("breakdown", overrides={"duration": 139, "record_every": 1} | settings)
    assert run.contacts.empty
    return (history(run, "speed")[-60:].sum(axis=0) > run.scenario.road.length).sum()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_most_cars_lap_the_bundled_breakdown_while_it_stands(seed):
    assert passing_the_breakdown(seed=seed) > 18 / 2


@pytest.mark.parametrize("seed", [pytest.param(1, marks=BOXED_IN), 2, 3])
def test_a_breakdown_is_passed_on_a_narrower_and_busier_road(seed):
    assert passing_the_breakdown(**{"seed": seed, "road.width": 10.2, "vehicles.count": 24}) >= 21
