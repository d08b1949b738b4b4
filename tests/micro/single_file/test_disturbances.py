"""Timed braking, new set speeds, and leaders that swing or replay a table."""

import numpy as np
import pytest

import avsim
from micro.single_file.by_scipy import column


def cruising(*events, files=None, **changes):
    """Three ACC vehicles at 20 m/s, at the gap that they want."""
    scenario = {
        "duration": 40,
        "record_every": 0.25,
        "controller": {"kind": "acc", "set_speed": 20},
        "vehicles": {"count": 3, "spacing": 30.5},
        "events": list(events),
    }
    return avsim.run(avsim.load_scenario(scenario, changes, files=files))


def test_braking_lasts_as_long_as_it_should_and_the_controller_takes_over():
    run = cruising({"kind": "brake", "time": 1.1, "deceleration": 3, "duration": 2.3, "vehicle": 2})
    times, speeds = run.times, column(run, "speed")
    during = times <= 3.4
    assert speeds[during, 1] == pytest.approx(20 - 3 * np.maximum(times[during] - 1.1, 0))
    assert speeds[:, 0] == pytest.approx(20)
    assert speeds[~during, 1] == pytest.approx(
        20 - 6.9 * np.exp(-0.4 * (times[~during] - 3.4)), abs=1e-4
    )


def test_braking_to_a_standstill_takes_the_braking_distance():
    run = cruising({"kind": "brake", "deceleration": 2, "duration": 60, "least_speed": 0})
    x = column(run, "x")
    assert x[-1, 0] - x[0, 0] == pytest.approx(20**2 / (2 * 2))
    assert run.status == "complete" and (column(run, "speed")[-1] == 0).all()


def test_a_new_set_speed_is_approached_at_the_cruise_gain():
    run = cruising({"kind": "set-speed", "time": 5, "set_speed": 12})
    expected = 12 + 8 * np.exp(-0.4 * np.maximum(run.times - 5, 0))
    assert column(run, "speed")[:, 0] == pytest.approx(expected, abs=1e-4)


def test_a_sinusoidal_leader():
    run = cruising({"kind": "sinusoid", "time": 3, "amplitude": 2, "period": 7, "duration": 21})
    expected = 20 + 2 * np.sin(2 * np.pi * np.clip(run.times - 3, 0, 21) / 7)
    assert column(run, "speed")[:, 0] == pytest.approx(expected, abs=1e-4)


def test_a_leader_replays_a_table_whatever_its_imperfections():
    table = b"time,speed [km/h]\n100,72\n104.3,54\n111,0\n115,0\n140,72\n"
    faults = {"delay": 0.1, "lag": 0.1, "max_acceleration": 0.1}
    event, files = {"kind": "replay", "file": "leader.csv"}, {"leader.csv": table}
    run = cruising(event, files=files, imperfections=faults)
    expected = np.interp(run.times, [0, 4.3, 11, 15, 40], [20, 15, 0, 0, 20])
    assert column(run, "speed")[:, 0] == pytest.approx(expected, abs=1e-7)


def test_a_collision_is_a_result_with_its_time_and_vehicles():
    """The follower cannot brake to speak of, so the gap of 26 m closes as 3.5 t²."""
    event = {"kind": "brake", "time": 2, "deceleration": 7, "duration": 5, "vehicle": 2}
    run = cruising(event | {"least_speed": 0}, imperfections={"max_deceleration": 1e-9})
    assert run.status == "collision"
    assert run.collision.vehicles == (2, 3)
    assert run.collision.time == pytest.approx(2 + np.sqrt(2 * 26 / 7), abs=1e-6) == run.times[-1]
    assert run.metrics["least_gap"] == 0


def test_a_run_that_cannot_advance_says_when_who_and_what_to_try(cli, tmp_path):
    """The paper's law has a finite potential, and so cannot hold off a vehicle that ignores it."""
    settings = ["controller.viscosity_law=paper", "controller.viscosity=5", "imperfections="]
    status, _, error = cli("run", "braking", "--out", "run", *(f"--set={s}" for s in settings))
    assert status == 1
    assert "At 14." in error and "vehicles 1 and 2" in error and '"barrier"' in error
    stored = avsim.open_run(tmp_path / "run")
    assert stored.status == "failed" and 14 < stored.times[-1] < 15
