"""Seeded merges and lane drops with the guard: no contact, nobody off the road, and no gridlock.

Demand lasts for a minute, often above capacity. Then the road and the queues before it must empty.
Contacts are looked for twice a period by the check of guard_safety.py, which is not the engine's.
"""

import argparse
import logging

import numpy as np

import avsim
from guard_safety import Poses, corners_off_road, overlaps
from timing import conclude, show

DEMAND_ENDS, PATIENCE = 60.0, 600.0  # s
LANE = 3.4
TRAFFIC = {
    "idm-mobil": ("idm-mobil", {}),
    "potential-lines": ("potential-lines", {}),
    "lane-free": ("lane-free", {}),
    "lines and humans": ("potential-lines", {"idm_mobil": 0.3}),
    "all three": ("lane-free", {"idm_mobil": 0.3, "potential_lines": 0.3}),
}
FAULTS = ("overlaps", "corners off the road", "reported", "stuck")


def scenario_for(seed, guard=True):
    """The seed picks the traffic and the kind of road in turn, and draws the rest by lot."""
    rng, (kind, mix) = np.random.default_rng(seed), list(TRAFFIC.values())[seed % len(TRAFFIC)]
    lanes, period = int(rng.choice([2, 3])), float(rng.choice([0.1, 0.2, 0.25]))

    def source(least, most):
        ending = [{"time": DEMAND_ENDS, "demand": 0}]
        return {"demand": rng.uniform(least, most) / 3600, "arrivals": "random", "changes": ending}

    road = {"length": 900.0, "width": lanes * LANE, "lanes": lanes}
    if seed // len(TRAFFIC) % 2:
        shape = {"width": (lanes - 1) * LANE, "ramp": float(rng.choice([20, 60, 150]))}
        side = str(rng.choice(["left", "right", "both"]))
        road["narrowings"] = [{"start": 550, "end": 650, "side": side} | shape]
    else:
        strip = {"start": 250, "end": 250 + rng.uniform(150, 300), "speed": rng.uniform(12, 25)}
        road["on_ramps"] = [strip | source(400, 1800)]
        if rng.random() < 0.5:
            road["off_ramps"] = [{"start": 650, "end": 850, "share": 0.2}]
    is_human = kind == "idm-mobil"
    gains = dict(avsim.load_scenario("narrowing").controller) if kind == "lane-free" else {}
    return avsim.load_scenario(
        {
            "seed": seed,
            "duration": PATIENCE,
            "record_every": period / 2,
            "on_collision": "count",
            "road": road,
            "controller": gains | {"kind": kind, "set_speed": 28},
            "mix": mix,
            "vehicles": {
                "set_speed_spread": 4,
                "types": [{"share": 0.08, "length": 12, "width": 2.5, "set_speed": 23}][: seed % 3],
            },
            "inflow": source(1000 * lanes, (2200 if is_human else 3600) * lanes),
            "imperfections": {
                "sampling_period": period,
                "delay": float(rng.choice([0.0, 0.2])),
                "max_acceleration": 2.6,
                "max_deceleration": 4.5,
                "max_lateral_acceleration": 2.0,
            },
            "guard": {"enabled": guard},
        }
    )


def outcome(scenario):
    """The faults of one run, its vehicles, and when the last of them left."""
    model, frames, end = avsim.TrafficModel(scenario), [], scenario.duration
    for time in scenario.record_times():
        model.advance_to(time)
        frames.append(model.frame())
        if time > DEMAND_ENDS and model.counts["due"] == model.counts["left"]:
            end = time
            break
    poses, counts = Poses(frames), model.counts
    return {
        "overlaps": overlaps(poses, 0.0),
        "corners off the road": corners_off_road(poses, scenario.road),
        "reported": len(model.contacts),
        "stuck": counts["due"] - counts["left"],
        "vehicles": counts["due"],
        "empty at": end,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--no-guard", action="store_true", help="see what the guard prevents")
    options = parser.parse_args()
    logging.getLogger("avsim").setLevel(logging.ERROR)
    seeds = range(options.first, options.first + options.runs)
    found = {seed: outcome(scenario_for(seed, not options.no_guard)) for seed in seeds}
    rows = []
    for index, name in enumerate(TRAFFIC):
        runs = [run for seed, run in found.items() if seed % len(TRAFFIC) == index]
        rows.append(
            {"traffic": name, "runs": len(runs), "vehicles": sum(run["vehicles"] for run in runs)}
            | {f"with {fault}": sum(run[fault] > 0 for run in runs) for fault in FAULTS}
            | {"empty by (s)": round(max((run["empty at"] for run in runs), default=0))}
        )
    show("merges", rows)
    if failed := [seed for seed, run in found.items() if any(run[fault] for fault in FAULTS)]:
        print("Seeds with a fault:", failed)
    conclude({"no contact, nobody off the road and no gridlock": not failed})


if __name__ == "__main__":
    main()
