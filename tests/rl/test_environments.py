import builtins
import functools
import io
import logging
import pickle
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from numba.core import event
from pettingzoo.test import parallel_api_test, parallel_seed_test

import avsim
from avsim.rl import gym_env, parallel_env
from plane_roads import plane

SHORT = {"duration": 4, "vehicles.density": "30 veh/km"}
UNGUARDED = {"guard.enabled": False}
RAMPS = {
    "length": 500,
    "width": 7,
    "on_ramps": [{"start": 50, "end": 200, "demand": "900 veh/h"}],
    "off_ramps": [{"start": 250, "end": 450, "share": 0.5}],
}


def placed(layout="plane", road=None, tables=None, **columns):
    """Coasting vehicles of 4 m by 2 m, with ids from 1 at the front."""
    table = pd.DataFrame(
        {"length": 4.0} | ({"width": 2.0, "y": 0.0} if layout == "plane" else {}) | columns
    )
    document = {
        "duration": 10,
        "road": {"layout": layout} | ({"width": 10} if layout == "plane" else {}) | (road or {}),
        "controller": {"kind": "external", "set_speed": 20},
        "vehicles": {"file": "cars.csv"},
    }
    files = {"cars.csv": table.to_csv(index=False).encode()}
    return avsim.load_scenario(document | (tables or {}), files=files)


def play(env, policy, seed=1):
    seen, _ = env.reset(seed=seed)
    steps = [env.step(policy(seen))]
    while not any(steps[-1][2:4]):
        steps.append(env.step(policy(steps[-1][0])))
    return steps


def ended(steps):
    *_, terminated, truncated, info = steps[-1]
    return terminated, truncated, info["ending"], pytest.approx(info["time"])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("lanes-ring", {"overrides": SHORT, "render_mode": "rgb_array"}),
        ("merge", {"vehicle": "on-ramp", "overrides": UNGUARDED}),
        ("ring", {"overrides": {"guard.enabled": True, "vehicles.count": 20}}),
        ("ring", {}),
    ],
)
def test_gymnasium_accepts_it(scenario, options):
    check_env(gym_env(scenario, **options), skip_render_check="render_mode" not in options)


@pytest.mark.filterwarnings("error::UserWarning", "ignore:No agents present but not all")
@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("lane-free-ring", {"overrides": SHORT}),
        (
            "merge",
            {"period": 1, "overrides": UNGUARDED | {"duration": 30, "on_collision": "count"}},
        ),
        ("ring", {"vehicles": [2, 9], "period": 1}),
    ],
)
def test_pettingzoo_accepts_it(scenario, options):
    parallel_api_test(parallel_env(scenario, **options), num_cycles=40)
    parallel_seed_test(lambda: parallel_env(scenario, **options), num_cycles=5)


def test_a_seed_and_the_actions_decide_the_episode():
    env = gym_env("lanes-ring", overrides=SHORT)

    def episode(env, seed):
        rng = np.random.default_rng(0)
        steps = play(env, lambda _: rng.uniform(-1, 1, 2), seed)
        return [(seen.tolist(), *rest) for seen, *rest in steps]

    first, drawn, other = episode(env, 5), episode(env, None), episode(env, 6)
    assert first == episode(pickle.loads(pickle.dumps(env)), 5) == episode(env, 5)
    assert drawn == episode(env, None) == episode(env, drawn[0][-1]["seed"])
    assert first[0][0] != other[0][0] != drawn[0][0]
    env.reset(seed=5)
    own = avsim.TrafficModel("lanes-ring", overrides=SHORT, seed=5)
    assert np.array_equal(env.model.frame().x, own.frame().x)


def test_the_default_observation_is_as_documented():
    scenario = placed(
        road={"kind": "ring", "length": 500},
        x=[490, 30, 10, 470, 250],
        y=[1, 0, -3, 3, 0],
        speed=[15, 10, 20, 16, 20],
    )
    seen, _ = gym_env(scenario, vehicle=1, neighbours=2).reset(seed=0)
    own = [15 / 20, 0.5, 0.36, -0.5, 0, *[0.3, 0.5] * 3]
    ahead = [1, 0.2, 0.5, -0.4, 0, 1, 0.4, -0.5, -0.1, 0]
    behind = [1, -0.2, 0.1, 0.2, 0, *[0] * 5]
    assert seen == pytest.approx(own + ahead + behind, abs=1e-6)
    in_file = placed("single-file", x=[60, 30, 10], speed=[10, 15, 16])
    seen, _ = gym_env(in_file, vehicle=2).reset(seed=0)
    assert seen == pytest.approx([0.75, 0.5, 0.26, -0.5, 1, 0.3, -0.5, 1, -0.2, 0.1], abs=1e-6)


@pytest.mark.parametrize("layout", ["plane", "single-file"])
def test_actions_are_shares_of_the_limits(layout):
    limits = {"imperfections": {"max_acceleration": 2, "max_deceleration": 6}}
    env = gym_env(placed(layout, tables=limits, x=[0], speed=[15]), period="1 s")
    env.reset(seed=0)
    for along, speed in ((0.5, 16), (-0.5, 13), (7, 15)):
        _, reward, *_, info = env.step([along, 0][: env.action_space.shape[0]])
        assert info["speed"] == pytest.approx(speed)
        assert reward == pytest.approx(speed / 20 - 0.1 * min(along, 1) ** 2)


@pytest.mark.parametrize("layout", ["plane", "single-file"])
@pytest.mark.parametrize("on_collision", ["stop", "count"])
def test_only_its_own_collision_terminates(layout, on_collision):
    tables = {"on_collision": on_collision}
    scenario = placed(layout, tables=tables, x=[300, 29, 0], speed=[20, 10, 20])

    def drive(vehicle):
        env = gym_env(scenario, vehicle=vehicle, period=1)
        return play(env, lambda _: np.zeros(env.action_space.shape))

    steps = drive(3)
    assert ended(steps) == (True, False, "collision", 2.5 if on_collision == "stop" else 3)
    assert steps[-1][1] == pytest.approx(
        -10 + steps[-1][-1]["speed"] / 20 * (steps[-1][-1]["time"] - 2)
    )
    expected = ("others-collided", 2.5) if on_collision == "stop" else ("time", 10)
    assert ended(drive(1)) == (False, True, *expected)


def test_the_edge_and_the_end_of_the_road_terminate():
    env = gym_env(placed(road={"length": 105}, x=[0], speed=[20]), period=0.5)
    assert ended(play(env, lambda _: [0, 0])) == (True, False, "exit", 5.5)
    assert ended(play(env, lambda _: [0, 1])) == (True, False, "off-road", 2)
    with pytest.raises(avsim.InputError, match="reset"):
        env.step([0, 0])


@pytest.mark.parametrize("layout", ["plane", "single-file"])
def test_the_guard_keeps_a_reckless_agent_safe(layout):
    scenario = placed(layout, tables={"guard": {"enabled": True}}, x=[40, 0], speed=[10, 10])
    env = gym_env(scenario, vehicle=2, period=0.5)
    steps = play(
        env, lambda _: np.ones(env.action_space.shape) * [1, 0][: env.action_space.shape[0]]
    )
    assert ended(steps) == (False, True, "time", 10)
    assert (steps[0][-1]["guard_share"], steps[-1][-1]["guard_share"]) == (0, 1)


def test_agents_enter_and_leave_by_ramps():
    scenario = plane(RAMPS, inflow={"demand": "600 veh/h"})
    env = parallel_env(scenario, period=0.4, observation=lambda me: [me.x, me.y])
    seen, _ = env.reset(seed=1)
    first, last, endings = dict(seen), {}, {}
    while env.agents:
        before = set(env.agents)
        seen, rewards, terminated, truncated, infos = env.step(dict.fromkeys(before, (0, 0)))
        assert all(rewards[agent] == 0 for agent in seen.keys() - before)
        first = seen | first
        for agent in seen.keys() - env.agents:
            last[agent], endings[agent] = seen[agent], infos[agent]["ending"]
            assert terminated[agent] == (endings[agent] == "exit") != truncated[agent]
    counts = env.model.counts
    assert set(endings.values()) == {"exit", "time"}
    assert len(first) == len(endings) == counts["entered"] <= len(env.possible_agents)
    assert sum(y < -3.5 for _, y in first.values()) == counts["entered_on_ramp_0"] > 0
    turned = [agent for agent, (x, _) in last.items() if endings[agent] == "exit" and x < 480]
    assert len(turned) == counts["left_off_ramp_0"] > 0


def test_an_episode_outlasts_a_spell_without_agents():
    scenario = placed(
        road={"length": 40},
        tables={"duration": 30, "inflow": {"demand": "360 veh/h"}},
        x=[0],
        speed=[20],
    )
    env, names = parallel_env(scenario, period=0.5), set()
    env.reset(seed=0)
    while env.agents:
        names |= set(env.agents)
        env.step(dict.fromkeys(env.agents, (0, 0)))
    assert (len(names), env.model.clock) == (4, 30)


def test_crashed_agents_are_taken_off_while_the_others_drive_on():
    scenario = placed(tables={"on_collision": "count"}, x=[300, 29, 0], speed=[20, 10, 20])
    env = parallel_env(scenario, vehicles=[3, 1], period=3)
    env.reset(seed=0)
    _, _, terminated, _, infos = env.step(dict.fromkeys(env.agents, (0, 0)))
    assert (terminated, infos["agent_0"]["vehicle"]) == ({"agent_0": True, "agent_1": False}, 3)
    env.step({"agent_1": (0, 0)})
    assert env.model.frame().vehicle.tolist() == [1, 2]


def test_the_external_vehicles_or_those_that_a_function_picks_are_the_agents():
    env = parallel_env("lanes-ring", overrides=SHORT | {"mix.external": 0.1})
    for seed in (1, 2):
        driven = {info["vehicle"] for info in env.reset(seed=seed)[1].values()}
        frame = env.model.frame()
        assert env.agents == env.possible_agents and len(driven) == 3
        assert (
            np.isin(frame.controller, frame.controller[np.isin(frame.vehicle, [*driven])]).sum()
            == 3
        )
    env = gym_env(placed(x=[50, 0], speed=[20, 10]), vehicle=lambda car: car.speed < 15, warm_up=2)
    info = env.reset(seed=0)[1]
    assert (info["vehicle"], info["time"]) == (2, 2)


def test_the_observation_and_the_reward_can_be_replaced():
    scenario = placed(x=[0, 30, -20, 200], y=[0, 3, 0, 0], speed=[10, 12, 10, 10])
    env = gym_env(
        scenario, vehicle=3, period=1, observation=lambda me: me.others.dx, reward=lambda me: me.x
    )
    env.reset(seed=0)
    seen, reward, *_ = env.step([0, 0])
    assert seen in env.observation_space
    assert (*seen, reward) == pytest.approx((-20, 32, 10))
    space = gymnasium.spaces.Dict({"free": gymnasium.spaces.Discrete(2)})
    own = {"observation": lambda me: {"free": int(me.gap > 50)}, "observation_space": space}
    assert gym_env(scenario, vehicle=4, **own).reset(seed=0)[0] == {"free": 0}


def test_a_reset_compiles_nothing_reads_no_file_and_repeats_no_notice(monkeypatch, caplog):
    with caplog.at_level(logging.WARNING, "avsim"):
        env = gym_env(plane(RAMPS, inflow={"demand": "600 veh/h"}), warm_up=10)
        notices, opened = len(caplog.records), []
        with monkeypatch.context() as patch, event.install_recorder("numba:compiler_lock") as made:
            for module in (builtins, io):
                patch.setattr(module, "open", lambda *given, **_: opened.append(given))
            for seed in range(3):
                env.reset(seed=seed)
    assert (made.buffer, opened) == ([], [])
    assert len(caplog.records) == notices > 0


def test_vectors_of_environments_agree_across_spawned_processes():
    make = functools.partial(
        gym_env, "lanes-ring", overrides=SHORT, period=1, reward=lambda me: me.vx
    )
    results = []
    for envs in (
        gymnasium.vector.SyncVectorEnv([make] * 2),
        gymnasium.vector.AsyncVectorEnv([make] * 2, context="spawn"),
    ):
        envs.reset(seed=3)
        results.append([envs.step(np.full((2, 2), 0.3))[:4] for _ in range(7)])
        envs.close()
    np.testing.assert_equal(*results)
    assert [truncated.all() for *_, truncated in results[0]] == [step == 3 for step in range(7)]


@pytest.mark.parametrize("make", [gym_env, parallel_env])
def test_the_picture_shows_the_present_and_changes_nothing(make):
    envs = [
        make("lanes-ring", overrides=SHORT, period=1, render_mode=mode, view={"size": (640, 240)})
        for mode in ("rgb_array", None)
    ]
    pictures = []
    for env in envs:
        env.reset(seed=1)
        for _ in range(3):
            pictures.append(env.render())
            env.step([1, 0] if make is gym_env else dict.fromkeys(env.agents, (1, 0)))
    assert (pictures[0].shape, pictures[0].dtype, pictures[3]) == ((240, 640, 3), np.uint8, None)
    assert (pictures[1][60:180] != pictures[2][60:180]).any()
    assert np.array_equal(*(env.model.frame().x for env in envs))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle": 9}, "there is no vehicle 9"),
        ({"vehicle": [1, 2]}, "parallel_env"),
        ({"vehicle": 1.5}, "give ids"),
        ({"vehicle": "on-ramp"}, "no on-ramp"),
        ({"period": 0.25}, "multiple"),
        ({"warm_up": "1 min"}, "below the duration"),
        ({"neighbours": -1}, "whole number"),
        ({"reward": 3}, "function"),
        ({"observation": lambda me: [me.gap]}, "finite"),
        (
            {"observation": lambda me: 5, "observation_space": gymnasium.spaces.Discrete(2)},
            "not in",
        ),
        ({"render_mode": "human"}, "rgb_array"),
        ({"render_mode": "rgb_array", "view": {"color": "speed"}}, "colour"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(avsim.InputError, match=message):
        gym_env(placed(x=[0], speed=[20]), **options)


def test_bad_actions_and_rewards_are_named():
    env = parallel_env(placed(x=[0], speed=[20]), reward=lambda me: me.gap)
    with pytest.raises(avsim.InputError, match="reset"):
        env.step({})
    env.reset()
    for actions in ({}, [0, 0], {"agent_0": [0]}, {"agent_0": [np.nan, 0]}, {"agent_0": "go"}):
        with pytest.raises(avsim.InputError, match="action"):
            env.step(actions)
    assert env.model.clock == 0
    with pytest.raises(avsim.RunError, match="reward of vehicle 1 is inf"):
        env.step({"agent_0": [0, 0]})


def test_without_its_libraries_it_names_the_extra(monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("avsim.rl", "avsim._rl"))]:
        monkeypatch.delitem(sys.modules, name)
    for name in ("rl", "_rl"):
        monkeypatch.delitem(vars(avsim), name)
    for name in ("gymnasium", "pettingzoo"):
        monkeypatch.setitem(sys.modules, name, None)
    for make in (avsim.rl.gym_env, avsim.rl.parallel_env):
        with pytest.raises(avsim.InputError, match="extra `rl`"):
            make("ring")
