"""Edie's sums against hand results and against counting on a fine clock."""

import numpy as np
import pandas as pd
import pytest

from avsim._observe.edie import edie_sums
from avsim._traffic.fleet import Fleet


def frame(time, ids, x):
    return Fleet.create(np.array(x, dtype=float), vehicle=np.array(ids)).frame(time)


def test_a_uniform_ring_has_its_density_and_flow_in_every_box():
    frames = [frame(t, range(40), np.arange(40) * 25 + 20 * t) for t in (0, 7, 130)]
    sums = edie_sums(frames, [0, 3, 130], [-100, 25, 900], mass=2, ring=1000)
    assert sums.density == pytest.approx(np.full((2, 2), 2 / 25), rel=1e-12)
    assert sums.flow == pytest.approx(np.full((2, 2), 40 / 25), rel=1e-12)
    assert sums.speed == pytest.approx(np.full((2, 2), 20), rel=1e-12)


@pytest.mark.parametrize("ring", [0, 90])
def test_sums_match_counting_on_a_fine_clock(ring):
    rng = np.random.default_rng(1)
    times = np.array([0, 1, 2.5, 6, 10])
    paths = np.cumsum(rng.uniform(-20, 60, (5, 6)), axis=0)
    paths[:, 0] = 30  # Parked on an edge.
    orders = [rng.permutation(6) for _ in times]
    frames = [frame(t, ids, x[ids]) for t, x, ids in zip(times, paths, orders, strict=True)]
    edges = [0.5, 2, 9], [0, 30, 35, 90]
    sums = edie_sums(frames, *edges, ring=ring)

    step = 1e-4
    clock = np.arange(step / 2, 10, step)
    x = np.concatenate([np.interp(clock, times, path) for path in paths.T])
    moved = [np.diff(np.interp(np.arange(clock.size + 1) * step, times, p)) for p in paths.T]
    samples = np.tile(clock, 6), x % ring if ring else x
    spent = step * np.histogram2d(*samples, edges)[0]
    distance = np.histogram2d(*samples, edges, weights=np.concatenate(moved))[0]
    assert sums.time_spent == pytest.approx(spent, abs=5 * step)
    assert sums.distance == pytest.approx(distance, abs=200 * step)


def test_entries_and_exits_between_frames_are_counted():
    # Over 100 m: "a" at 10 m/s from time 1, "b" between two frames, "c" from a frame to the end.
    frames = [frame(0, [], []), frame(6, ["a"], [50]), frame(12, ["c"], [0]), frame(18, ["c"], [6])]
    vehicles = pd.DataFrame(
        {
            "vehicle": ["a", "b", "c"],
            "entry_time": [1, 13, 12],
            "entry_x": 0,
            "exit_time": [11, 17, 18],
            "exit_x": [100, 100, 6],
            "has_left": [True, True, False],
        }
    )
    sums = edie_sums(frames, [0, 18], [0, 100, 200], vehicles=vehicles)
    assert sums.distance == pytest.approx(np.array([[206, 0]]))
    assert sums.time_spent == pytest.approx(np.array([[10 + 4 + 6, 0]]))
    assert np.isnan(sums.speed[0, 1])
