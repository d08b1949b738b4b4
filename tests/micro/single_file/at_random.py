"""Admissible single-file scenarios with imperfections, drawn from a seed."""

import numpy as np

KINDS = ["bidirectional", "idm", "acc", "follow-the-leader"]
FAULTS = {
    "sampling_period": (0.02, 0.4),
    "delay": (0.02, 0.6),
    "lag": (0.02, 0.6),
    "max_acceleration": (1, 3),
    "max_deceleration": (3, 8),
}


def scenario(seed):
    rng = np.random.default_rng(seed)
    between, chance = rng.uniform, lambda share: rng.random() < share
    count, spacing, speed = int(rng.integers(3, 14)), between(15, 50), between(10, 32)
    chosen = [key for key in FAULTS if chance(0.45)] or [str(rng.choice(list(FAULTS)))]
    faults = {key: between(*FAULTS[key]) for key in chosen}
    if "sampling_period" in faults and chance(0.4):
        faults |= {"position_noise": between(0, 0.3), "speed_noise": between(0, 0.3)}
    kind, other = rng.choice(KINDS, 2, p=[0.55, 0.15, 0.15, 0.15]).tolist()
    if chance(0.15):
        faults["applies_to"] = [other]
    road, tables = {"kind": "ring", "length": count * spacing}, {}
    if chance(0.5):
        road = {"length": count * spacing + 800}
        tables = {"inflow": {"demand": between(0.1, 0.6)}} if chance(0.5) else {}
    if chance(0.3):
        start, limit = road["length"] * 0.6, between(0.4, 0.9) * speed
        ramp = float(rng.choice([0, 10]))
        road["zones"] = [{"start": start, "end": 1.3 * start, "speed_limit": limit, "ramp": ramp}]
    brakes = [
        {"kind": "brake", "time": between(0, 8), "deceleration": between(1, 6)}
        | {"duration": between(1, 6), "least_speed": float(rng.choice([0, 1]))}
        | {"vehicle": int(rng.integers(1, count + 1))}
        for _ in range(rng.integers(3))
    ]
    return tables | {
        "duration": 20,
        "seed": seed,
        "on_collision": "count" if chance(0.4) else "stop",
        "road": road,
        "controller": {
            "kind": kind,
            "set_speed": speed,
            "max_speed": speed * between(1.1, 1.4),
            "interaction_density": between(0.02, 0.04),
            "max_density": between(0.12, 0.19),
            "friction": 10 ** between(-1, 0.3),
            "viscosity": 10 ** between(2, 5.7),
            "viscosity_law": str(rng.choice(["paper", "barrier"])),
        },
        "vehicles": {"count": count, "spacing": spacing, "speed": 0.95 * speed}
        | {"position_spread": between(0, 2), "speed_spread": between(0, 1)},
        "mix": {other.replace("-", "_"): between(0.2, 0.6)} if other != kind else {},
        "imperfections": faults,
        "events": brakes,
    }
