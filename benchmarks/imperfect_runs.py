"""Random admissible scenarios with imperfections, on both layouts: each must end in a result."""

import argparse
import logging
from collections import Counter

import numpy as np

import avsim
from timing import conclude, show

_RANGES = {
    "sampling_period": (0.02, 0.3),
    "delay": (0.02, 0.6),
    "lag": (0.05, 0.6),
    "max_acceleration": (1, 4),
    "max_deceleration": (3, 9),
}


def scenario_for(seed):
    """Three in four are lane-free. Gains, road, events and imperfections are drawn by lot."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return float(rng.uniform(low, high))

    faults = {}
    while not faults:
        faults = {key: draw(*span) for key, span in _RANGES.items() if rng.random() < 0.4}
    if "sampling_period" in faults and rng.random() < 0.5:
        faults |= {"position_noise": draw(0, 0.3), "speed_noise": draw(0, 0.3)}
    is_plane, speed, count = seed % 4 > 0, draw(15, 32), int(rng.integers(6, 25))
    length = count * draw(13, 40) + 60
    brake = {"time": draw(1, 8), "deceleration": draw(1, 7), "duration": draw(1, 6)}
    settings = {
        "seed": seed,
        "duration": 30,
        "record_every": 0.5,
        "on_collision": "count" if rng.random() < 0.5 else "stop",
        "imperfections": faults,
        "events": [{"kind": "brake", "least_speed": float(rng.choice([0, 1, 1]))} | brake],
        "road": {"kind": "ring", "length": length},
        "vehicles": {"count": count, "speed": speed * draw(0.8, 1)},
        "controller.set_speed": speed,
        "controller.max_speed": speed * draw(1.25, 1.5),
        "controller.friction": draw(0.2, 1.5),
        "controller.viscosity": 10 ** draw(3, 4.7),
    }
    if is_plane:
        settings |= {"road.width": draw(7.5, 14), "vehicles.set_speed_spread": draw(0, 2)}
        settings["guard.enabled"] = bool(rng.random() < 0.2)
    elif rng.random() < 0.5:
        settings["mix"] = {str(rng.choice(["idm", "acc"])): draw(0.1, 0.7)}
    if rng.random() < 0.3:
        settings["road.zones"] = [{"start": 20, "end": 60, "speed_limit": 0.6 * speed, "ramp": 40}]
    return avsim.load_scenario("overtaking" if is_plane else "ring", settings)


def outcome(seed):
    """How a run ended, and its greatest speed as a share of max_speed."""
    scenario = scenario_for(seed)
    try:
        run = avsim.run(scenario)
    except avsim.RunError as error:
        print(f"Seed {seed}: {error}")
        return "RunError", np.nan
    return run.status, run.vehicles.greatest_speed.max() / scenario.controller.max_speed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    logging.disable()
    statuses, speeds = zip(*map(outcome, range(parser.parse_args().runs)), strict=True)
    show(
        "imperfect_runs",
        [Counter(statuses) | Counter({"greatest speed / max_speed": np.nanmax(speeds)})],
    )
    conclude(
        {
            "every run ends in a result": "RunError" not in statuses,
            "no speed runs away": np.nanmax(speeds) < 1.5,
        }
    )


if __name__ == "__main__":
    main()
