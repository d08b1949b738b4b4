"""Simulated seconds for each CPU second: `avsim.rl.gym_env` beside highway-env's highway-v0.

Both have one agent that coasts among 50 other vehicles in four lanes, driven by IDM and MOBIL, in
episodes of up to 40 s. Observations, rewards and resets count; drawing does not. highway-v0 is as
it ships: it moves its vehicles 15 times a second, and asks the agent once a second.
"""

import time

import gymnasium
import highway_env

import avsim
from timing import conclude, show

TARGET, ROUNDS, SECONDS = 100, 3, 1.5


def ours(sampling, period, is_guarded):
    changes = {"duration": 40, "road.lanes": 4, "road.width": 16, "guard.enabled": is_guarded}
    changes |= {"vehicles.density": None, "vehicles.count": 51, "vehicles.speed": 20}
    changes["imperfections.sampling_period"] = sampling
    env = avsim.rl.gym_env("lanes-ring", overrides=changes, period=period)
    return env, [0.0, 0.0], lambda: env.model.clock


def theirs():
    gymnasium.register_envs(highway_env)
    env = gymnasium.make("highway-v0")
    return env, env.unwrapped.action_type.actions_indexes["IDLE"], lambda: env.unwrapped.time


def work(env, action, clock, seed):
    """The simulated and the CPU seconds of as many whole episodes as take `SECONDS`."""
    simulated, start = 0.0, time.process_time()
    while time.process_time() - start < SECONDS:
        env.reset(seed=None if simulated else seed)
        while not any(env.step(action)[2:4]):
            pass
        simulated += clock()
    return simulated, time.process_time() - start


def main():
    cases = {
        ("highway-v0", 15, 1): theirs(),
        ("avsim", 15, 1): ours(1 / 15, 1, False),
        ("avsim, guarded", 15, 1): ours(1 / 15, 1, True),
        ("avsim", 5, 1): ours(0.2, 1, False),
        ("avsim", 5, 5): ours(0.2, 0.2, False),
    }
    rounds = [{key: work(*case, seed) for key, case in cases.items()} for seed in range(ROUNDS)]
    rates = {key: sum(r[key][0] for r in rounds) / sum(r[key][1] for r in rounds) for key in cases}
    ratios = {key: rate / rates["highway-v0", 15, 1] for key, rate in rates.items()}
    names = ("environment", "moves a second", "actions a second", "simulated s per s", "ratio")
    rows = [dict(zip(names, (*key, rates[key], ratios[key]), strict=True)) for key in cases]
    show("rl_speed", rows)
    conclude({f"{TARGET} times highway-v0, at its own rates": ratios["avsim", 15, 1] >= TARGET})


if __name__ == "__main__":
    main()
