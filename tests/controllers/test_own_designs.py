"""Users' laws and controllers, and what they are told about their mistakes."""

import math

import numpy as np
import pytest

import avsim
from micro.single_file.by_scipy import column


def copy_of_barrier(r, R):
    return math.pow(r - 1, 2) / (r * (R - r) ** 2)


def copy_of_acc(me, ahead, behind, time_gap=1.2):
    following = 0.23 * (ahead.gap - 2 - time_gap * me.speed) + 0.8 * (ahead.speed - me.speed)
    return min(following, 0.4 * (me.set_speed - me.speed))


@pytest.mark.parametrize("name", ["ring", "braking", "overtaking"])
def test_a_copy_of_the_built_in_law_gives_the_built_in_result(name):
    changes = {"duration": 20, "record_every": 5}
    built_in = avsim.run(name, overrides=changes)
    own = avsim.run(name, overrides=changes | {"controller.viscosity_law": copy_of_barrier})
    assert own.summary["solver"] == built_in.summary["solver"]
    assert column(own, "x") == pytest.approx(column(built_in, "x"), abs=1e-8)


def test_the_macroscopic_solvers_take_a_users_law():
    def fields(law, viscosity):
        changes = {"controller.viscosity_law": law, "controller.viscosity": viscosity}
        scenario = avsim.load_scenario("belt", changes | {"duration": 2, "record_every": 2})
        return avsim.compare(scenario, methods=["nm1", "nm2", "reduced"]).fields.speed.values

    expected = fields("barrier", 2e6)
    doubled = fields(lambda r, R: 2 * copy_of_barrier(r, R), 1e6)
    assert doubled == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert np.nanmax(np.abs(fields(copy_of_barrier, 1e6) - expected)) > 0.01


def test_pressure_is_derived_from_the_law():
    """k = r - 1 gives G = (r - 1)²/2, and on a ring without nudging β(v) = -κ0 ρ̄ G."""
    changes = {"controller.viscosity_law": lambda r, R: r - 1, "controller.rear_weight": 0}
    changes |= {"controller.viscosity": 3000, "duration": 150, "record_every": 150}
    v = avsim.run("ring", overrides=changes | {"vehicles": {"count": 55}}).frame(1).speed
    beta = 18 * (36 * (v - 30) / (v * (36 - v)) + np.log(v * 6 / (30 * (36 - v))))
    assert beta == pytest.approx(-3000 * 0.04 * (55 / 40 - 1) ** 2 / 2, rel=1e-7)


def test_without_nudging_the_leader_feels_nothing():
    changes = {"events": None, "duration": 10}
    assert column(avsim.run("braking", overrides=changes), "speed")[:, 0].max() > 25.03
    alone = avsim.run("braking", overrides=changes | {"controller.rear_weight": 0})
    assert (column(alone, "speed")[:, 0] == 25).all()


@pytest.mark.parametrize(
    ("law", "unbounded", "positive", "barrier", "smooth"),
    [
        ("paper", True, True, False, True),
        ("barrier", True, True, True, True),
        (lambda r, R: r - 1, False, True, False, False),
        (lambda r, R: (r - 1) ** 2 / (R - r) ** 1.9, True, True, False, True),
        (lambda r, R: max(r - 2, 0) ** 2 / (R - r) ** 3, True, False, True, True),
    ],
)
def test_the_papers_conditions_are_checked(law, unbounded, positive, barrier, smooth):
    check = avsim.check_law(law)
    found = check.is_unbounded, check.is_positive, check.has_barrier, check.is_smooth
    assert found == (unbounded, positive, barrier, smooth)
    assert str(check).count("fails") == 3 - unbounded - positive - barrier


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def law(r, R)\n    return r", ["mine.py, line 1"]),
        ("import nowhere", ["line 1", "nowhere"]),
        ("def lav(r, R):\n    return r", ["no function 'law'", "'lav'"]),
        ("def law(r):\n    return r", ["takes (r, R)"]),
        ("def law(r, R):\n    a = 1\n    return rho", ["NameError", "line 3", "return rho"]),
        ("def law(r, R):\n    r - 1", ["returned None"]),
        ("def law(r, R):\n    return 1 - r", ["returned -", "line 2"]),
        ("def law(r, R):\n    return (2 - r) ** 0.5", ["line 2"]),
        ("def law(r, R):\n    return 1 / (r - 1)", ["as r falls to 1"]),
        ("def law(r, R):\n    return 1.0 if r < 2.2 else 5.0", ["jumps", "near r = 2.19"]),
    ],
)
def test_a_mistake_in_a_law_is_explained(cli, tmp_path, source, words):
    (tmp_path / "mine.py").write_text(source)
    setting = "controller.viscosity_law=mine.py:law"
    status, _, error = cli("run", "ring", "--out", "run", "--set", setting)
    assert status == 2
    assert all(word in error for word in words), error


def test_opening_a_run_does_not_run_its_code(cli, tmp_path):
    mark = tmp_path / "was-run"
    source = "def law(r, R):\n    return (r - 1) ** 2 / (R - r) ** 2\n"
    (tmp_path / "mine.py").write_text(f"{source}open({str(mark)!r}, 'w').close()")
    settings = ["--set", "controller.viscosity_law=mine.py:law", "--set", "duration=2"]
    assert cli("run", "ring", "--out", "run", *settings)[0] == 0
    mark.unlink()
    stored = avsim.open_run(tmp_path / "run")
    assert stored.metrics["least_gap"] > 0 and stored.fields().density.max() > 0
    assert cli("export", "run", "run.csv")[0] == 0
    assert not mark.exists()


def custom(function, **changes):
    given = {"controller.kind": "custom", "custom.function": function, "record_every": 5}
    return avsim.load_scenario("braking", given | changes)


@pytest.mark.parametrize("faults", [{}, {"delay": 0.2, "sampling_period": 0.1, "speed_noise": 0.1}])
def test_a_copy_of_acc_gives_the_built_in_result(faults):
    zones = [{"start": 900, "end": 1000, "speed_limit": 15}]
    changes = {"imperfections": faults, "road.zones": zones, "acc.time_gap": 1.6}
    scenario = custom(copy_of_acc, **changes, **{"custom.parameters.time_gap": 1.6})
    built_in = avsim.run(scenario, overrides={"controller.kind": "acc"})
    assert column(avsim.run(scenario), "x") == pytest.approx(column(built_in, "x"), abs=1e-4)


def test_a_custom_controller_is_analysed_like_a_built_in_one():
    own = avsim.stability(custom(copy_of_acc))
    assert list(own.slopes.values()) == pytest.approx([-0.23 * 1.2, 0.23, 0.8, 0, 0])
    assert own.speed == pytest.approx((35 - 4.5 - 2) / 1.2)


def misspelt(me, ahead, behind):
    return ahead.sped - me.speed


def fails_later(me, ahead, behind):
    room = math.sqrt(ahead.gap - 25)
    return 0.0 * min(room, 1.0)


def chatters(me, ahead, behind):
    return 3.0 if me.speed < 24 else -3.0


GAINS = [0.3, 0.7]


def reads_a_list(me, ahead, behind):
    return GAINS[0] * me.speed


def fails_inside_numba(me, ahead, behind):
    return np.sort(me.speed)


def test_np_clip_saturates_a_number():
    run = avsim.run(custom(lambda me, ahead, behind: np.clip(-me.speed, -0.01, 2), duration=2))
    np.testing.assert_allclose(run.frame(1).acceleration, -0.01)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (custom(reads_a_list), "GAINS is a list. Make it a tuple"),
        (custom(fails_inside_numba), r"line \d+ \(`return np.sort"),
        (custom(lambda me, ahead, kp=0.2: 0.0), "'kp' in the place of `behind`"),
        (custom(misspelt), r"misspelt\(\).*ahead.sped.*Did you mean 'speed'"),
        (custom(lambda me: 0.0), r"must take \(me, ahead, behind\)"),
        (custom(lambda me, ahead, behind: None), "missing `return`"),
        (custom(copy_of_acc, **{"custom.parameters.timegap": 1.0}), "Did you mean 'time_gap'"),
    ],
)
def test_a_mistake_in_a_controller_is_explained(scenario, message):
    with pytest.raises(avsim.InputError, match=message):
        avsim.run(scenario)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (fails_later, r"At 11.658\d* s, vehicle 2: fails_later\(\).*math.sqrt.*ahead.gap = 25"),
        (chatters, r"At 0.3\d* s, vehicle \d+: .*sampling_period"),
    ],
)
def test_a_controller_that_cannot_be_followed_stops_the_run(function, message):
    with pytest.raises(avsim.RunError, match=message):
        avsim.run(custom(function))
