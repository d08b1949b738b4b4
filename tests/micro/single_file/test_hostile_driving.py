"""Commands from Python, counted collisions and the guard, in single file."""

import numpy as np
import pytest

import avsim
from micro.single_file import at_random
from micro.single_file.by_scipy import column

PAIR = {
    "duration": 10,
    "controller": {"kind": "external", "set_speed": 20},
    "vehicles": {"count": 2, "spacing": 24.5, "length": 4.5},
}


def model_of(base=PAIR, **changes):
    return avsim.TrafficModel(avsim.load_scenario(base, changes))


@pytest.mark.parametrize("kind", ["external", "idm", "bidirectional"])
def test_a_commanded_vehicle_stops_without_reversing_and_can_be_released(kind):
    model = model_of("ring", **{"controller.kind": kind, "vehicles.count": 1, "road": {}})
    (car,) = model.agents
    x, speed = car.x, car.speed
    car.command(-5)
    model.advance_to(10)
    assert (car.x - x, car.speed) == pytest.approx((speed**2 / 10, 0), abs=1e-7)
    car.release()
    model.advance_to(30)
    assert (car.speed > 10) == (kind != "external")


def test_a_command_passes_through_delay_limits_and_lag():
    model = model_of(imperfections={"delay": 0.3, "max_acceleration": 1, "lag": 0.5})
    model.advance_to(1)
    model.command(1, 3.0)
    model.advance_to(3.3)
    assert model.frame().speed == pytest.approx([22 - 0.5 * (1 - np.exp(-4)), 20], abs=1e-5)


def test_a_follower_that_hits_moves_with_its_leader_until_it_brakes():
    model = model_of(on_collision="count")
    model.command([1, 2], [-0.5, 2.0])
    model.advance_to(6)  # They touch at 4 s, when 20 m = 2.5 m/s² t²/2.
    frame = model.frame()
    assert frame.speed == pytest.approx([17, 17]) and -np.diff(frame.x) == pytest.approx(4.5)
    for time, command in ((7, -1.5), (12, 0.5)):  # It falls back by 0.5 m, and closes in again.
        model.command(2, command)
        model.advance_to(time)
    assert [contact.time for contact in model.contacts] == pytest.approx([4, 8 + 2**0.5])
    assert model.collision is None


def test_a_pile_up_on_a_ring_keeps_its_order_and_parts_again():
    crash = {"kind": "brake", "vehicle": 5, "deceleration": 9, "duration": 12, "least_speed": 0}
    ring = PAIR | {"road": {"kind": "ring", "length": 120}, "vehicles": {"count": 6}}
    ring |= {"controller": {"kind": "acc", "set_speed": 25}, "events": [crash], "duration": 40}
    ring |= {"on_collision": "count", "imperfections": {"max_deceleration": 1}}
    run, tight = (avsim.run(ring, overrides={"solver.tolerance": at}) for at in (1e-6, 1e-9))
    x = column(run, "x")
    assert (np.append(x[:, -1:] + 120, x[:, :-1], axis=1) - x).min() == pytest.approx(4.5, abs=1e-6)
    assert run.status == "complete" and run.metrics["collisions"] == len(run.contacts) >= 5
    assert run.frame(-1).speed.min() > 5
    assert x == pytest.approx(column(tight, "x"), abs=0.01)


def least_gap_under_hostile_commands(seed, is_guarded):
    rng = np.random.default_rng(seed)
    faults = {"sampling_period": rng.uniform(0.05, 0.3), "max_acceleration": 3}
    faults |= {key: rng.choice([0, rng.uniform(0.05, 0.5)]) for key in ("delay", "lag")}
    model = model_of(
        duration=30,
        road={"kind": "ring", "length": 240},
        vehicles={"count": 8, "speed": 10},
        imperfections=faults | {"max_deceleration": rng.uniform(3, 8)},
        guard={"enabled": is_guarded},
    )
    least = np.inf
    for time in np.arange(1, 301) / 10:
        if time % 2.5 == 0:
            model.command(range(1, 9), rng.choice([9.0, 9.0, 9.0, -9.0], 8))
        model.advance_to(time)
        x = model.frame().x
        least = min(least, (np.append(x[-1] + 240, x[:-1]) - x).min() - 4.5)
    return least


@pytest.mark.parametrize("seed", range(8))
def test_the_guard_keeps_hostile_vehicles_apart_and_no_further(seed):
    assert 0.09 < least_gap_under_hostile_commands(seed, is_guarded=True) < 5
    assert least_gap_under_hostile_commands(seed, is_guarded=False) < 1e-6


def test_the_guard_passes_safe_commands_and_counts_those_that_it_changes():
    faults = {"sampling_period": 0.1, "max_acceleration": 2, "max_deceleration": 6}
    changes = {"controller.kind": "idm", "imperfections": faults, "duration": 40}
    free = avsim.run("braking", overrides=changes)
    guarded = avsim.run("braking", overrides=changes | {"guard.enabled": True})
    assert guarded.metrics["guard_share"] == 0
    assert (column(free, "x") == column(guarded, "x")).all()
    wary = avsim.run("braking", overrides=changes | {"guard": {"enabled": True, "time_gap": 4}})
    assert wary.metrics["guard_share"] > 0.3 and wary.trajectories["guarded"].any()


@pytest.mark.parametrize("seed", range(40))
def test_imperfect_traffic_ends_in_a_result_at_bounded_speeds(seed):
    run = avsim.run(at_random.scenario(seed))
    assert run.status in ("complete", "collision")
    assert run.vehicles["greatest_speed"].max() < 1.5 * max(run.scenario.controller.max_speed, 28)
