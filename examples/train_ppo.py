"""Train one vehicle on a lane-free ring with PPO, and test it on traffic that it has not met.

    pip install gymnasium pettingzoo stable-baselines3
    python examples/train_ppo.py

It prints the test's returns, and writes training.png and policy.zip to the current folder.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor

import avsim

STEPS = 30_000
TEST_SEEDS = range(1000, 1040)


def reward(me):
    """The default, less 1 for each second in which the guard has to step in."""
    return avsim.rl.default_reward(me) - me.period * me.guard_share


def make_env():
    """Thirty cars start at 20 m/s, and want 25 to 35 m/s. The agent drives one for 40 s."""
    changes = {"duration": "40 s", "vehicles.density": "30 veh/km", "vehicles.speed": "20 m/s"}
    return avsim.rl.gym_env(
        "lane-free-ring", overrides=changes, period="1 s", neighbours=2, reward=reward
    )


def total_reward(env, policy, seed):
    """The return of one episode."""
    observation, _ = env.reset(seed=seed)
    total, is_over = 0.0, False
    while not is_over:
        observation, earned, terminated, truncated, _ = env.step(policy(observation))
        total, is_over = total + earned, terminated or truncated
    return total


def draw(log, test):
    """The curve of reward, beside the mean returns in the test."""
    steps, returns = np.cumsum(log.get_episode_lengths()), pd.Series(log.get_episode_rewards())
    figure, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    ax.plot(steps, returns, ".", color="#9ecae1", markersize=3, label="Training episodes")
    ax.plot(steps, returns.rolling(25, center=True).mean(), color="#08519c", label="Mean of 25")
    for name, mean in test.mean().items():
        ax.axhline(mean, color="0.3", linestyle="--", linewidth=0.8)
        place = {"xy": (1.01, mean), "xycoords": ax.get_yaxis_transform(), "va": "center"}
        ax.annotate(f"{name}, test: {mean:.1f}", **place)
    ax.set(xlabel="Training steps", ylabel="Return of an episode", xlim=(0, steps[-1]))
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper left", ncols=2, frameon=False, markerscale=2)
    figure.savefig("training.png", dpi=110)


def main():
    torch.set_num_threads(1)  # The network is too small to gain from more.
    env = make_env()
    log = Monitor(env)
    settings = {"n_steps": 1000, "batch_size": 200, "learning_rate": 1e-3, "gamma": 0.9}
    agent = PPO("MlpPolicy", log, **settings, policy_kwargs={"log_std_init": -0.7}, seed=0)
    start = time.process_time()
    agent.learn(STEPS)  # Its first episode has seed 0, and the others draw theirs from 2⁶³.
    print(f"Trained for {STEPS} steps in {time.process_time() - start:.0f} CPU seconds.")
    agent.save("policy.zip")

    env.action_space.seed(0)
    policies = {
        "Trained": lambda observation: agent.predict(observation, deterministic=True)[0],
        "Coasting": lambda _: np.zeros(2),
        "Random": lambda _: env.action_space.sample(),
    }
    test = pd.DataFrame(
        {name: [total_reward(env, p, seed) for seed in TEST_SEEDS] for name, p in policies.items()}
    )
    table = {"mean return": test.mean(), "standard error": test.sem()}
    table[f"seeds of {len(test)} on which Trained is better"] = test.lt(test.Trained, axis=0).sum()
    print(pd.DataFrame(table).round(1).to_string())
    draw(log, test)


if __name__ == "__main__":
    main()
