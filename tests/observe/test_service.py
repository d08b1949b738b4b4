"""Counted fields, throughput and delay, on traffic whose answers can be found by hand."""

import numpy as np
import pytest

import avsim
from avsim._observe.counts import Sighting, counted_fields

ALONE = {"duration": 100, "controller": {"kind": "idm", "set_speed": 20}}


@pytest.mark.parametrize("ring", [0.0, 1000.0])
def test_counted_fields_are_exact_for_steady_traffic_that_slows_down(ring):
    """Vehicles pass every 2.5 s, and reach x at the time 0.05 x + 4 sin(2πx/1000)."""
    places = np.linspace(-3000, 5000, 80_001)
    clock = 0.05 * places + 4 * np.sin(places * np.pi / 500)
    vehicles, seen = np.arange(20) if ring else np.arange(-30, 30), []
    for time in np.arange(41.0):
        x = np.interp(time - 2.5 * vehicles, clock, places)
        seen.append(Sighting(time, vehicles, x, 1 / (0.05 + np.pi / 125 * np.cos(x * np.pi / 500))))
    edges = np.linspace(0, 1000, 51)
    density, speed = counted_fields(seen, np.array([5, 17.3, 30]), edges, 1.0, ring, False)
    np.testing.assert_allclose(density * speed, 0.4, rtol=2e-3)
    exact = np.diff(np.interp(edges, places, clock)) / 2.5 / 20
    np.testing.assert_allclose(density, np.tile(exact, (3, 1)), rtol=3e-3)


def test_counted_fields_hold_each_vehicle_once_however_uneven_the_gaps():
    run = avsim.run("mixed-ring", overrides={"duration": 30, "vehicles.position_spread": 4})
    fields = run.fields(observer="counts")
    np.testing.assert_allclose(fields.density.sum("x") * fields.cell, 40, rtol=0.01)


def test_the_delay_of_a_lone_vehicle_is_the_time_by_which_it_falls_behind():
    run = avsim.run(ALONE | {"vehicles": {"count": 1, "speed": 0}})
    assert run.metrics["delay"] == pytest.approx(100 - run.vehicles["exit_x"][0] / 20, rel=1e-3)
    assert np.isnan(run.metrics["throughput"])


def test_a_zones_own_limit_is_no_delay():
    road = {"zones": [{"start": -100, "end": 5000, "speed_limit": 10}]}
    run = avsim.run(ALONE | {"road": road, "vehicles": {"count": 1, "speed": 10}})
    assert run.metrics["delay"] == pytest.approx(0, abs=1e-6)


def test_throughput_leaves_out_the_time_to_fill_the_road_and_delay_holds_the_wait():
    fed = ALONE | {"duration": 200, "road": {"length": 1000}}
    light, heavy = (avsim.run(fed | {"inflow": {"demand": demand}}) for demand in (0.1, 2))
    assert light.metrics["throughput"] == pytest.approx(0.1, rel=0.04)
    assert light.metrics["delay"] < 1
    # The queue at the entry grows evenly, so its mean is half of its last length.
    waited = heavy.counts["waiting"].iloc[-1] / 2 * 200 / 400
    assert waited < heavy.metrics["delay"] < waited + 5
