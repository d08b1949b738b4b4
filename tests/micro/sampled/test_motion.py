"""The sampled engine against motion that can be worked out by hand."""

import numpy as np
import pytest

import avsim
from micro.plane.equations import frame_at, state_of
from micro.sampled.roads import constant, generated, last_frame, plane

ONE = {"x": [0], "y": [0], "speed": [20]}


def velocity(frame):
    return frame.speed * np.cos(frame.heading), frame.speed * np.sin(frame.heading)


def test_motion_under_a_held_command_is_exact_between_samples():
    frame = frame_at(plane(ONE, constant(1.5, 0.4)), 2.537)
    assert frame.x == pytest.approx(20 * 2.537 + 0.75 * 2.537**2, abs=1e-11)
    assert frame.y == pytest.approx(0.2 * 2.537**2, abs=1e-12)
    assert frame.heading == pytest.approx(np.arctan2(0.4 * 2.537, 20 + 1.5 * 2.537), abs=1e-12)


def test_a_vehicle_stops_and_does_not_reverse():
    run = avsim.run(plane(ONE, constant(-6, 0), imperfections__sampling_period=0.25))
    # 13 periods at 6 m/s² leave 0.5 m/s, which the next period sheds.
    assert last_frame(run).x == pytest.approx(3.25 * (20 + 0.5) / 2 + 0.25 * 0.5 / 2)
    assert last_frame(run).speed == 0 and last_frame(run).acceleration == 0
    assert (np.diff(run.trajectories.x) >= 0).all()


def test_a_vehicle_cannot_crab():
    at_rest = ONE | {"speed": [0]}
    assert frame_at(plane(at_rest, constant(0, 3)), 2).y == 0
    frame = frame_at(plane(at_rest, constant(1, 3), controller__max_heading=0.2), 2)
    assert frame.heading == pytest.approx(0.2)
    assert frame.y == pytest.approx(2 * np.tan(0.2))


@pytest.mark.parametrize("delay", [0.0, 0.2, 0.07, 0.53])
def test_delay_and_limits_match_a_loop_in_hundredths_of_a_second(delay):
    faults = {"sampling_period": 0.2, "delay": delay, "max_acceleration": 6.0}
    x, u, commands = 0.0, 20.0, []
    for tick in range(500):
        if tick % 20 == 0:
            commands.append(min(30 - u, 6.0))
        a = commands[max(0, (tick - round(100 * delay)) // 20)]
        x, u = x + 0.01 * u + 0.00005 * a, u + 0.01 * a
    frame = frame_at(plane(ONE, imperfections=faults), 5.0)
    assert (frame.x[0], frame.speed[0]) == pytest.approx((x, u), abs=1e-9)


def test_lag_gives_the_exact_speed_at_each_sample():
    frame = frame_at(plane(ONE, constant(2, 0), imperfections__lag=0.4), 1.0)
    assert frame.speed == pytest.approx(20 + 2 * (1 - 0.4 * (1 - np.exp(-1 / 0.4))), abs=1e-12)


def test_the_lateral_limit_acts():
    run = avsim.run(
        plane(ONE, constant(0, 3), duration=1, imperfections__max_lateral_acceleration=1)
    )
    assert last_frame(run).y == pytest.approx(0.5)
    assert run.metrics["peak_lateral_acceleration"] == 1


def test_an_event_between_samples_stops_a_vehicle_which_then_starts_again():
    brake = {"kind": "brake", "time": 1.03, "deceleration": 4, "duration": 10, "least_speed": 0}
    scenario = plane(ONE | {"set_speed": [20]}, events=[brake], duration=30)
    assert frame_at(scenario, 3.03).speed == pytest.approx(12)
    assert frame_at(scenario, 9).x == pytest.approx(20.6 + 50, abs=0.01)
    assert frame_at(scenario, 9).speed == 0
    assert frame_at(scenario, 30).speed == pytest.approx(20, abs=1e-4)


def test_a_sinusoid_and_a_zone_set_the_speed():
    wave = {"kind": "sinusoid", "amplitude": 2, "period": 7}
    swung = frame_at(plane(ONE, events=[wave]), 4.0)
    assert swung.speed == pytest.approx(20 + 2 * np.sin(2 * np.pi * 4 / 7))
    zone = {"start": 100, "end": 1000, "speed_limit": 12}
    assert frame_at(plane(ONE, road__zones=[zone], duration=30), 30).speed == pytest.approx(12)


def crowd(count, **settings):
    faults = {"sampling_period": 0.2, "delay": 0.3, "position_noise": 0.05, "speed_noise": 0.1}
    vehicles = {"count": count, "speed": 10, "set_speed_spread": 8}
    ring = {"road__kind": "ring", "road__length": 10 * count, "guard__enabled": True}
    return generated(vehicles, imperfections=faults, **ring | settings)


def test_recording_and_the_mesa_step_change_no_bit():
    runs = [avsim.run(crowd(30, record_every=gap, solver__step=gap)) for gap in (0.07, 60)]
    assert np.array_equal(*(state_of(last_frame(run)) for run in runs))
    for name in ("least_gap", "peak_jerk", "rms_acceleration", "guard_share"):
        assert runs[0].metrics[name] == pytest.approx(runs[1].metrics[name], rel=1e-9)


def test_threads_and_chunks_change_no_bit(monkeypatch):
    whole = state_of(frame_at(crowd(200), 10))
    monkeypatch.setattr("avsim._micro.threads.CHUNK", 23)
    monkeypatch.setenv("AVSIM_THREADS", "3")
    assert np.array_equal(state_of(frame_at(crowd(200), 10)), whole)
