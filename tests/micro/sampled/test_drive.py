"""A user's controller on the plane: what it sees, what it remembers, and its mistakes."""

import inspect
from types import SimpleNamespace

import numpy as np
import pytest

import avsim
from micro.plane.equations import frame_at, random_start, state_of
from micro.sampled.roads import last_frame, plane

RING, PERIOD = 120.0, 0.2


def drive(me, others, road, memory, gain=0.5):
    memory.integral += (me.set_speed - me.vx) * me.period
    along = gain * (me.set_speed - me.vx) + 0.05 * memory.integral - 0.1 * me.ax
    across = -me.vy - 0.2 * (me.y - 0.5 * (road.left_at(40.0) + road.right)) - 0.1 * me.ay
    rank = 0.0
    for other in others:
        rank += 1.0
        weight = 1.0 / (10.0 + rank + other.dx**2 + other.dy**2)
        along += weight * (other.vx - me.vx - other.dx + other.ax + 0.1 * other.length)
        across += weight * (other.vy - other.dy + other.ay + 0.1 * other.width)
    return along + 0.01 * me.time + 1e-4 * me.x, across


def in_plain_python(start, sight, periods):
    x, y, speed, heading = (np.array(start[name]) for name in ("x", "y", "speed", "heading"))
    u, w, ax, ay = speed * np.cos(heading), speed * np.sin(heading), 0 * x, 0 * x
    memories = [SimpleNamespace(integral=2.0) for _ in x]
    road = SimpleNamespace(right=-5.1, left_at=lambda ahead: 5.1)

    def seen(i, **more):
        own = {"vx": u[i], "vy": w[i], "ax": ax[i], "ay": ay[i], "length": 4.5, "width": 1.8}
        return SimpleNamespace(**own, **more)

    for k in range(periods):
        commands = []
        for i, memory in enumerate(memories):
            dx = (x - x[i] + RING / 2) % RING - RING / 2
            near = [j for j in np.argsort(dx) if j != i and abs(dx[j]) <= sight]
            others = [seen(j, dx=dx[j], dy=y[j] - y[i]) for j in near]
            me = seen(i, x=x[i], y=y[i], set_speed=30, time=k * PERIOD, period=PERIOD)
            commands.append(drive(me, others, road, memory, gain=0.7))
        ax, ay = np.array(commands).T
        x, y = x + u * PERIOD + ax * PERIOD**2 / 2, y + w * PERIOD + ay * PERIOD**2 / 2
        u, w = u + ax * PERIOD, w + ay * PERIOD
    return np.array([x, y, np.hypot(u, w), np.arctan2(w, u)])


def with_memory(sight=25, **settings):
    custom = {"function": drive, "memory": {"integral": 2}, "parameters": {"gain": 0.7}}
    ring = {"road__kind": "ring", "road__length": RING, "on_collision": "count", "duration": 30}
    faults = {"imperfections__sampling_period": PERIOD}
    return plane(random_start(1), custom | {"sight": sight}, **ring | faults | settings)


@pytest.mark.parametrize("sight", [25, 500])
def test_a_controller_with_memory_matches_plain_python(sight):
    run = avsim.run(with_memory(sight, record_every=0.3))
    expected = in_plain_python(random_start(1), sight, 150)
    assert state_of(last_frame(run)) == pytest.approx(expected, abs=1e-9)


def test_a_change_from_outside_at_a_sample_does_not_write_memory_twice():
    model = avsim.TrafficModel(with_memory())
    car = next(iter(model.agents))
    while model.running:
        car.set_speed = 20
        model.frame()
        car.set_speed = 30
        model.step()
    assert np.array_equal(state_of(model.frame()), state_of(frame_at(with_memory(), 30)))


def test_a_killed_run_resumes_to_the_same_bytes(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(inspect.getsource(drive))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("avsim._runs.simulate._CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr("avsim._runs.simulate._WORK_FOR_EACH_CHECKPOINT", 0)
    faults = {"imperfections__delay": 0.3, "imperfections__lag": 0.2, "guard__enabled": True}
    scenario = with_memory(
        custom__function="mine.py:drive", record_every=0.7, duration=10, **faults
    )

    def kill(_, done):
        if done > 0.55:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        avsim.run(scenario, "killed", progress=kill)
    begun = []
    avsim.run(scenario, "killed", resume=True, progress=lambda _, done: begun.append(done))
    avsim.run(scenario, "whole")
    for name in ("killed", "whole"):
        avsim.export(avsim.open_run(name), f"{name}.csv")
    assert begun[0] > 0.5
    assert (tmp_path / "killed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


@pytest.mark.parametrize(
    ("body", "error", "words"),
    [
        ("return me.speed, 0.0", avsim.InputError, r"line 2.*no field 'speed'.*vx"),
        ("return others[0].gap, 0.0", avsim.InputError, r"line 2.*no field 'gap'.*dx"),
        ("return memory.total, 0.0", avsim.InputError, r"line 2.*'total'.*custom\.memory"),
        ("return road.lft, 0.0", avsim.InputError, r"line 2.*Did you mean 'left'"),
        ("return me.vx", avsim.InputError, r"line 1.*two numbers"),
        ("me.vx = 0; return 0.0, 0.0", avsim.InputError, r"line 2.*memory"),
        ("return others[0].dx, 0.0", avsim.RunError, r"IndexError.*line 2.*0 others"),
        ("return 0.0, 1.0 / me.vy", avsim.RunError, r"At 0 s, vehicle 1.*line 2"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(body, error, words):
    files = {
        "mine.py": f"def drive(me, others, road, memory):\n    {body}\n".encode(),
        "start.csv": b"x,y,speed\n0,0,20\n",
    }
    document = {"duration": 1, "controller": {"kind": "custom", "set_speed": 30}}
    document |= {"road": {"layout": "plane"}, "vehicles": {"file": "start.csv"}}
    with pytest.raises(error, match=words) as raised:
        avsim.run(avsim.load_scenario(document, {"custom.function": "mine.py:drive"}, files=files))
    assert "mine.py" in str(raised.value) and len(str(raised.value)) < 450
