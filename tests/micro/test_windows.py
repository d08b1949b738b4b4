"""Large groups, in which the fast form gives the vehicles at fronts short steps of their own."""

import functools

import numpy as np
import pytest
from scipy.integrate import odeint

import avsim
from platoons import PAPER, accelerations, history, platoon

COUNT, DURATION = 800, 8
# Close enough for two derivatives by differences, also in the violent start.
TIMES = np.append(np.arange(100) / 10_000, np.arange(5, 500 * DURATION + 1) / 500)
BELT = {"vehicles.count": COUNT, "duration": DURATION}


@functools.cache
def belt():
    """The belt's particles as short vehicles: their start, and gains that move them alike."""
    model = avsim.TrafficModel(avsim.load_scenario("belt-4500", BELT))
    start, mass = model.frame(), model._traffic.fleet.mass
    gains = PAPER | {key: PAPER[key] / mass for key in ("interaction_density", "max_density")}
    return {"x": start.x, "speed": start.speed, "length": np.full(COUNT, 0.1)}, gains


@functools.cache
def by_lsoda():
    """Positions and speeds at the TIMES. They alternate as unknowns, for a banded Jacobian."""
    (columns, gains), wanted = belt(), PAPER["set_speed"]

    def rates(y, _):
        x, v = y[::2], y[1::2]
        return np.column_stack([v - wanted, accelerations(gains, x, v, wanted)]).ravel()

    start = np.column_stack([columns["x"], columns["speed"]]).ravel()
    y = odeint(rates, start, TIMES, ml=3, mu=2, rtol=1e-11, atol=1e-9, mxstep=10**5)
    return y[:, ::2] + wanted * TIMES[:, None], y[:, 1::2]


@pytest.mark.parametrize("first", [0, 222, 400, 555], ids=["open", "front", "middle", "rear"])
def test_fronts_are_followed_in_few_long_steps(tmp_path, first):
    """The rings are so long that they act as open roads. Their `first` particle is in the belt."""
    (columns, gains), ring = belt(), 1e4 if first else None
    lap = 1e4 * (np.arange(COUNT) < first)
    columns = columns | {"x": columns["x"] - lap}
    columns = {name: np.roll(values, -first) for name, values in columns.items()}
    run = avsim.run(platoon(tmp_path, columns, gains, ring, DURATION))
    x, v = (values[np.isin(TIMES, run.times)] for values in by_lsoda())
    moved = np.roll(history(run, "x") - run.frame(0).x, first, axis=1)
    assert np.abs(moved - (x - x[0])).max() < 5e-4
    assert np.abs(np.roll(history(run, "speed"), first, axis=1) - v).max() < 5e-3
    assert run.summary["steps"] < 250  # Without windows it takes over 500.


def test_extremes_come_from_the_short_steps_and_show_no_seams():
    found, v = avsim.run("belt-4500", overrides=BELT).vehicles, by_lsoda()[1]
    assert found.least_speed.to_numpy() == pytest.approx(v.min(axis=0), abs=5e-3)
    a = np.gradient(v, TIMES, axis=0, edge_order=2)
    assert found.peak_acceleration.to_numpy() == pytest.approx(np.abs(a).max(axis=0), rel=0.02)
    jerk = np.abs(np.gradient(a, TIMES, axis=0, edge_order=2)).max(axis=0)
    assert found.peak_jerk.to_numpy() == pytest.approx(jerk, rel=0.5)


def test_a_restored_model_goes_on_bit_for_bit():
    unbroken, restored = (avsim.TrafficModel(avsim.load_scenario("belt-4500", BELT)) for _ in "ab")
    unbroken.advance_to(3)
    restored._restore({name: array.copy() for name, array in unbroken._state().items()})
    for array in restored._traffic.engine._room.copies.memory[:4]:
        array[:] = np.nan  # What windows leave behind must not matter.
    for model in (unbroken, restored):
        model.advance_to(DURATION)
    for name, array in unbroken._state().items():
        np.testing.assert_array_equal(restored._state()[name], array, err_msg=name)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3, 1e-4])
def test_loose_tolerances_keep_the_limits(tolerance):
    changes = {"duration": 30, "record_every": 5, "solver.tolerance": tolerance}
    run = avsim.run("belt-4500", overrides=changes)
    assert run.status == "complete"
    assert run.vehicles.least_speed.min() > 0
    assert run.vehicles.greatest_speed.max() < PAPER["max_speed"]
    assert -np.diff(history(run, "x")).max() > 128.6 / 4500 / PAPER["max_density"]


def test_a_gap_that_closes_in_a_window_stops_the_run_and_is_named(tmp_path):
    speed = np.where(np.arange(600) < 300, 1.0, 29.0)
    columns = {"x": -100.0 * np.arange(600), "speed": speed, "set_speed": speed}
    scenario = platoon(tmp_path, columns, PAPER | {"viscosity": 1.0}, ring=1e5)
    with pytest.raises(avsim.RunError, match=r"At 3\.3\d* s, vehicles 300 and 301: .*viscosity"):
        avsim.run(scenario)
