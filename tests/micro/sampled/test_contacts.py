"""Contacts and excursions whose times follow from the geometry."""

import numpy as np
import pytest
from scipy.optimize import brentq

import avsim
from micro.sampled.roads import constant, plane

COASTING = constant(0, 0)
CHASE = {"x": [20, 0], "y": [0.5, 0], "speed": [10, 23]}


def test_a_collision_ends_the_run_at_its_time_within_the_period():
    run = avsim.run(plane(CHASE, COASTING))
    assert run.status == "collision"
    assert run.collision.time == pytest.approx(15.5 / 13, abs=1e-9)
    assert run.times[-1] == run.collision.time and set(run.collision.vehicles) == {1, 2}


def test_each_episode_is_counted_once_with_its_place_across_a_rings_seam():
    ring = {"road__kind": "ring", "road__length": 100, "duration": 20}
    run = avsim.run(plane(CHASE, COASTING, on_collision="count", **ring))
    times = (15.5 + 100 * np.arange(3)) / 13
    assert run.status == "complete" and run.metrics["collisions"] == 3
    assert run.contacts.time.to_numpy() == pytest.approx(times)
    assert run.contacts.x.to_numpy() % 100 == pytest.approx((23 * times + 2.25) % 100)
    assert run.contacts.y.to_numpy() == pytest.approx(0.25)


def test_a_pass_that_begins_and_ends_between_two_samples_is_found():
    start = {"x": [10, 0], "y": [1.7, 0], "speed": [0, 30]}
    run = avsim.run(plane(start, COASTING, imperfections__sampling_period=1))
    assert run.collision.time == pytest.approx(5.5 / 30)


@pytest.mark.parametrize(("y", "touches"), [(1.79, True), (1.81, False)])
def test_a_centimetre_decides(y, touches):
    run = avsim.run(plane(CHASE | {"y": [y, 0]}, COASTING))
    assert (run.status == "collision") == touches


def test_a_turned_corner_touches_before_the_sides_would():
    start = {"x": [0.1, 0], "y": [3, 0], "speed": [20, 20 / np.cos(0.1)], "heading": [0, 0.1]}
    run = avsim.run(plane(start, COASTING))
    corner = 2.25 * np.sin(0.1) + 0.9 * np.cos(0.1)
    assert run.collision.time == pytest.approx((3 - 0.9 - corner) / (20 * np.tan(0.1)))


def test_leaving_the_road_is_counted_by_the_corners_and_stops_nothing():
    def corner(t):
        heading = np.arctan(t / 20)
        return t**2 / 2 + 2.25 * np.sin(heading) + 0.9 * np.cos(heading) - 5.1

    run = avsim.run(plane({"x": [0], "y": [0], "speed": [20]}, constant(0, 1), duration=4))
    assert run.status == "complete" and run.metrics["off_road"] == 1
    assert run.contacts.time.item() == pytest.approx(brentq(corner, 0, 4))
