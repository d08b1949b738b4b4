"""Single-file controllers that remember, against the same law in plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest

import avsim
from avsim._runs import simulate
from micro.single_file.by_scipy import column


def cooperative(me, ahead, behind, memory, feed=0.7):
    error = min(ahead.gap - 2 - 0.9 * me.speed, me.set_speed - me.speed)
    memory.integral += error * me.period
    memory.filtered += 0.3 * (ahead.acceleration - memory.filtered)
    follow = 0.2 * error + 0.02 * memory.integral + 0.6 * (ahead.speed - me.speed)
    return follow + feed * memory.filtered + 0.1 * me.acceleration + 0.05 * behind.acceleration


MEMORY = {"integral": 1.5, "filtered": 0}
STRING = {
    "duration": 20,
    "controller": {"kind": "custom", "set_speed": 22},
    "custom": {"function": cooperative, "memory": MEMORY},
    "vehicles": {"count": 5, "spacing": 30, "speed": 18, "speed_spread": 1},
}


def by_hand(x, v, period, waits):
    memories, a = [SimpleNamespace(**MEMORY) for _ in x], np.zeros(x.size)
    issued, path = [], [x]
    for _ in range(round(20 / period)):
        gap, ahead = np.append(np.inf, x[:-1] - x[1:] - 4.5), np.append(v[0], v[:-1])
        felt = np.pad(a, 1)
        commands = [
            cooperative(
                SimpleNamespace(speed=v[i], set_speed=22, period=period, acceleration=a[i]),
                SimpleNamespace(gap=gap[i], speed=ahead[i], acceleration=felt[i]),
                SimpleNamespace(acceleration=felt[i + 2]),
                memories[i],
            )
            for i in range(x.size)
        ]
        issued.append(np.array(commands))
        a = issued[max(0, len(issued) - 1 - waits)]
        x, v = x + period * (v + period * a / 2), v + period * a
        path.append(x)
    return np.array(path)


@pytest.mark.parametrize(
    ("changes", "period", "waits"),
    [
        ({}, 0.1, 0),
        ({"imperfections.delay": 0.2}, 0.1, 2),
        ({"imperfections": {"sampling_period": 0.25, "delay": 0.25}}, 0.25, 1),
        ({"imperfections": {"sampling_period": 0.2, "delay": 1, "applies_to": ["idm"]}}, 0.2, 0),
        # An event at a sample has it taken again, and must not have its memory written twice.
        ({"events": [{"kind": "set-speed", "time": 3, "set_speed": 22}]}, 0.1, 0),
    ],
)
def test_it_matches_plain_python(changes, period, waits):
    run = avsim.run(STRING, overrides=changes)
    x = column(run, "x")
    expected = by_hand(x[0], column(run, "speed")[0], period, waits)[:: round(1 / period)]
    assert np.abs(x - expected).max() < 1e-9


def test_the_default_period_leaves_other_controllers_continuous():
    changes = {"mix.idm": [1], "record_every": 0.05, "duration": 2}
    commands = column(avsim.run(STRING, overrides=changes), "command")
    assert (commands[0:-1:2, 1] == commands[1::2, 1]).all()
    assert (np.diff(commands[:, 0]) != 0).all()


def test_it_resumes_to_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(simulate, "_CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(simulate, "_WORK_FOR_EACH_CHECKPOINT", 0)
    changes = {"road.length": 300, "inflow": {"demand": 0.4, "arrivals": "random"}, "mix.idm": 0.3}
    scenario = avsim.load_scenario(STRING, changes | {"imperfections.delay": 0.13})

    def interrupt(_, share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        avsim.run(scenario, tmp_path, progress=interrupt)
    shares = []
    resumed = avsim.run(scenario, tmp_path, resume=True, progress=lambda _, at: shares.append(at))
    assert min(shares) > 0.5 and resumed.summary["left"] > 2
    assert resumed.trajectories.equals(avsim.run(scenario).trajectories)


def feeds_forward(me, ahead, behind):
    return ahead.acceleration + 0.3 * (ahead.gap - me.speed)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"custom.memory": None}, r"custom\.memory: .* takes `memory`"),
        ({"custom.memory": {"integral": 0}}, r"line 16 .* has no 'filtered'"),
        ({"custom.function": feeds_forward}, r"must take \(me, ahead, behind, memory\)"),
        ({"custom": {"function": feeds_forward}}, r"'acceleration'.*sampling_period"),
    ],
)
def test_mistakes_get_their_remedy(changes, advice):
    with pytest.raises(avsim.InputError, match=advice):
        avsim.run(STRING, overrides=changes)


def test_the_linear_analysis_refuses_what_it_would_get_wrong():
    with pytest.raises(avsim.InputError, match=r"cannot include custom\.memory"):
        avsim.stability(STRING)
    changes = {"custom": {"function": feeds_forward}, "imperfections.sampling_period": 0.1}
    with pytest.raises(avsim.InputError, match="reads accelerations"):
        avsim.stability(STRING, overrides=changes)
