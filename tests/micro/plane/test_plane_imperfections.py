import numpy as np
import pytest

import avsim
from avsim._laws.speed import beta, inertia
from micro.plane.equations import Equations, bundled, frame_at, random_start, scenario_of, state_of

ROAD = {
    "road__zones": [{"start": 100, "end": 300, "speed_limit": 24}],
    "road__narrowings": [{"start": 250, "end": 300, "width": 9, "ramp": 200}],
    "controller__rear_weight": 0.5,
}


def test_a_sample_arrives_after_the_delay_and_is_held():
    faults = {"sampling_period": 0.02, "delay": 0.05}
    scenario = scenario_of(random_start(2), imperfections=faults, **ROAD)
    model = avsim.TrafficModel(scenario)
    model.advance_to(0.1)
    commands = Equations(scenario, state_of(model.frame()), 29).rates[2:]
    model.advance_to(0.15)
    arrival = model.frame()
    model.advance_to(0.17)
    assert arrival.acceleration == pytest.approx(commands[0], abs=1e-8)
    change = (state_of(model.frame()) - state_of(arrival))[2:]
    assert change / 0.02 == pytest.approx(commands, abs=1e-8)


def test_sampling_converges_to_continuous_control_at_first_order():
    def x(period):
        faults = {"sampling_period": period}
        scenario = bundled("overtaking", imperfections=faults, solver__tolerance=1e-9)
        return frame_at(scenario, 3.0).x

    coarse, fine = (np.abs(x(period) - x(0)).max() for period in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(1, abs=0.1)


def test_a_held_command_has_the_jerk_of_its_jumps():
    faults = {"sampling_period": 0.1}
    start = {"x": [0], "y": [0], "speed": [20]}
    run = avsim.run(scenario_of(start, imperfections=faults, record_every=0.1, duration=3))
    jumps = np.diff([frame.acceleration[0] for frame in run.frames()])
    assert run.metrics["peak_jerk"] == pytest.approx(np.abs(jumps).max() / 0.1)


def test_speed_noise_has_its_stated_size_and_follows_the_seed():
    def commands(seed):
        faults = {"sampling_period": 0.1, "speed_noise": 0.01}
        start = {"x": 100.0 * np.arange(2000), "y": np.zeros(2000), "speed": np.full(2000, 29)}
        return frame_at(scenario_of(start, imperfections=faults, seed=seed), 0.0).acceleration

    first = commands(1)
    assert first.std() == pytest.approx(0.5 * 0.01, rel=0.05)  # σ times the error of the speed.
    assert np.array_equal(first, commands(1))
    assert abs(np.corrcoef(first, commands(2))[0, 1]) < 0.08


def test_position_noise_has_its_stated_size_and_differs_between_the_two_of_a_pair():
    def commands(gap, **faults):
        x = (100.0 * np.arange(1000)[:, None] + [0, gap]).ravel()
        start = {"x": x, "y": 0 * x, "speed": 0 * x + 29}
        return frame_at(scenario_of(start, imperfections=faults), 0.0).acceleration

    slope = (commands(15.001) - commands(14.999))[1] / 0.002
    front, rear = commands(15, sampling_period=0.1, position_noise=0.02).reshape(-1, 2).T
    assert rear.std() == pytest.approx(slope * 0.02, rel=0.07)
    assert abs(np.corrcoef(front, rear)[0, 1]) < 0.1


def test_noise_does_not_depend_on_the_recording():
    faults = {"sampling_period": 0.05, "delay": 0.02, "position_noise": 0.05, "speed_noise": 0.05}
    scenario = bundled("narrowing", duration=5, imperfections=faults, solver__tolerance=1e-9)
    often, once = (
        list(avsim.run(scenario, overrides={"record_every": every}).frames())[-1]
        for every in (0.03, 5)
    )
    assert state_of(often) == pytest.approx(state_of(once), abs=1e-5)


def test_lag_and_limits():
    faults = {"lag": 0.4, "max_acceleration": 1.0}
    scenario = scenario_of(
        {"x": [0], "y": [0], "speed": [15]}, imperfections=faults, solver__tolerance=1e-10
    )
    frame, rise = frame_at(scenario, 1.0), 1 - np.exp(-1 / 0.4)
    assert frame.acceleration == pytest.approx(rise, abs=1e-6)
    assert frame.speed == pytest.approx(16 - 0.4 * rise, abs=1e-6)
    wanted = -0.5 * beta(frame.speed, 29, 36.0) / inertia(frame.speed, 29, 36.0)
    assert frame.command == pytest.approx(wanted)


def test_a_braking_vehicle_follows_its_event_and_the_others_react():
    brake = {"kind": "brake", "deceleration": 2, "duration": 3}
    start = {"x": [20, 0], "y": [0.5, -0.5], "speed": [29, 29]}
    frame = frame_at(scenario_of(start, events=[brake]), 3.0)
    assert frame.speed[0] == pytest.approx(23)
    assert frame.speed[1] < 28 and frame.y[1] < -0.5


@pytest.mark.parametrize(
    ("faults", "error", "words"),
    [
        ({"delay": 0.2}, avsim.InputError, "sampling_period"),
        ({"lag": 0.2, "applies_to": ["idm"]}, avsim.InputError, "applies_to"),
        ({"sampling_period": 1e-12}, avsim.InputError, "past the limit"),
        ({"sampling_period": 0.01, "delay": 1e9}, avsim.InputError, "past the limit"),
        ({"sampling_period": 0.1, "delay": 2}, avsim.RunError, "Reduce the imperfections"),
        ({"sampling_period": 0.1, "speed_noise": 30}, avsim.RunError, "At 0 s.*measured"),
    ],
)
def test_what_cannot_be_simulated_is_explained(faults, error, words):
    with pytest.raises(error, match=words):
        avsim.run(bundled("overtaking", imperfections=faults))
