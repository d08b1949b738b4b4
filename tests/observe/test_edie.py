"""Edie's sums against hand results and against counting on a fine clock."""

import numpy as np
import pandas as pd
import pytest

import avsim


def test_a_uniform_ring_has_its_density_and_flow_in_every_box():
    """Forty particles of two vehicles each, which drive several laps between two frames."""
    vehicles = {"count": 40, "shapes": [{"start": 0, "end": 1000, "density": "80 veh/km"}]}
    run = avsim.run("ring", overrides={"vehicles": vehicles, "duration": 130, "record_every": 123})
    boxes = avsim.edie(run, x=[-100, 25, 900], time=[0, 3, 130])
    assert run.mass == pytest.approx(2)
    for name, value in {"density": 2 / 25, "flow": 60 / 25, "speed": 30}.items():
        assert boxes[name].to_numpy() == pytest.approx(np.full(4, value), rel=1e-12)


@pytest.mark.parametrize("ring", [None, 150])
def test_sums_match_counting_on_a_fine_clock(ring, tmp_path):
    rng = np.random.default_rng(1)
    times = np.array([0, 1, 2.5, 6, 10])
    paths = np.cumsum(rng.uniform(-20, 60, (5, 6)), axis=0)
    paths[:, 0] = 30  # Parked on an edge.
    orders = [rng.permutation(6) for _ in times]
    rows = [(t, i, x[i]) for t, x, ids in zip(times, paths, orders, strict=True) for i in ids]
    pd.DataFrame(rows, columns=["time", "vehicle", "x"]).to_csv(tmp_path / "a.csv", index=False)
    edges = [0.5, 2, 9], [0, 30, 35, 150]
    boxes = avsim.edie(avsim.observe(tmp_path / "a.csv", ring=ring), time=edges[0], x=edges[1])

    step = 1e-4
    clock = np.arange(step / 2, 10, step)
    x = np.concatenate([np.interp(clock, times, path) for path in paths.T])
    moved = [np.diff(np.interp(np.arange(clock.size + 1) * step, times, p)) for p in paths.T]
    samples = np.tile(clock, 6), x % ring if ring else x
    spent = step * np.histogram2d(*samples, edges)[0]
    distance = np.histogram2d(*samples, edges, weights=np.concatenate(moved))[0]
    assert boxes["time_spent"].to_numpy() == pytest.approx(spent.ravel(), abs=5 * step)
    assert boxes["distance"].to_numpy() == pytest.approx(distance.ravel(), abs=200 * step)


@pytest.mark.parametrize("every", [7, 30])
def test_entries_and_exits_between_frames_are_counted(every):
    """At 10 m/s over 100 m, from 10, 30 and 50 s. With frames 30 s apart the first is in none."""
    scenario = {
        "duration": 56,
        "record_every": every,
        "controller": {"kind": "acc", "set_speed": 10},
        "road": {"length": 100},
        "inflow": {"demand": 0.05},
    }
    run = avsim.run(scenario)
    whole = avsim.edie(run, x=[0, 100]).iloc[0]
    assert whole["distance"] == pytest.approx(100 + 100 + 60)
    assert whole["time_spent"] == pytest.approx(10 + 10 + 6)
    assert np.isnan(avsim.edie(run, x=[0, 100], time=[0, 10])["speed"][0])
