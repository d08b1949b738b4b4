"""Seeded runs in which every controller is out to crash: with the guard, none may succeed.

The check uses the corners of the turned rectangles, four times a period, and shares no code with
the engine. The same runs without the guard show that it can find contacts.
"""

import argparse
import logging
import math

import numpy as np

import avsim
from lane_free_safety import corners
from timing import conclude, show

RING = 400.0
WIDTH = 10.2


def reckless(me, others, road, memory, style=0.0, hurry=0.0):
    """Random commands, or ramming the nearest vehicle, or the edge. Each changes its mind often."""
    if me.time >= memory.until:
        chance = (math.sin(1e3 * me.draw + 12.9898 * me.time) * 43758.5453) % 1.0
        memory.until = me.time + 4.0 * ((97.0 * chance) % 1.0) ** 3
        memory.along = 24.0 * ((13.0 * chance) % 1.0) - 9.0
        memory.across = 10.0 * ((571.0 * chance) % 1.0) - 5.0
        memory.mood = (style + 0.5 * chance) % 1.0
        memory.braking = 20.0 if (3571.0 * chance) % 1.0 > hurry else -2.0
    push = 20.0 if me.vx < me.set_speed else 0.0
    if memory.mood < 0.5:
        return min(max(memory.along, -memory.braking), push), memory.across
    if memory.mood < 0.65:
        return push, math.copysign(20.0, memory.across)
    nearest, aim = math.inf, 0.0
    for other in others:
        if abs(other.dx) < abs(nearest):
            nearest, aim = other.dx, other.dy
    return (push if nearest > -3.0 else min(push, -memory.braking)), 8.0 * aim - 3.0 * me.vy


def scenario_for(seed, duration, guard=True):
    """Density, period, delay, limits, trucks, a narrowing and a breakdown are drawn by lot."""
    rng = np.random.default_rng(seed)
    density, period = rng.uniform(20, 320), rng.choice([0.1, 0.15, 0.2, 0.25])
    braking = rng.uniform(3, 8)
    document = {
        "seed": seed,
        "duration": duration,
        "record_every": period / 4,
        "on_collision": "count",
        "road": {"kind": "ring", "length": RING, "width": WIDTH, "layout": "plane"},
        "controller": {"kind": "custom", "set_speed": 30, "max_heading": rng.uniform(0.1, 0.4)},
        "custom": {
            "function": reckless,
            "memory": dict.fromkeys(("until", "along", "across", "mood", "braking"), 0),
            "parameters": {
                "style": rng.choice([0.0, 0.25, 0.5]),
                "hurry": rng.choice([0.5, 0.9, 1.0]),
            },
            "sight": 30,
        },
        "vehicles": {"count": round(density * RING / 1000), "speed": 0, "set_speed_spread": 8},
        "imperfections": {
            "sampling_period": period,
            "delay": rng.choice([0.0, period, rng.uniform(0, 0.3), 0.3]),
            "max_acceleration": rng.uniform(1.5, 4),
            "max_deceleration": braking,
            "max_lateral_acceleration": rng.uniform(1, 3),
        },
        "guard": {"enabled": guard, "time_gap": rng.choice([0.0, 0.0, 0.3])},
    }
    if density < 240 and rng.random() < 0.5:
        document["vehicles"]["types"] = [{"share": 0.08, "length": 12, "width": 2.5}]
    if density < 200 and rng.random() < 0.6:
        shape = {"width": rng.uniform(5, 8), "ramp": rng.choice([10, 40, 100])}
        side = rng.choice(["both", "left", "right"])
        document["road"]["narrowings"] = [{"start": 180, "end": 220, "side": side} | shape]
    elif rng.random() < 0.7:
        document["vehicles"]["speed"] = rng.uniform(5, 22)  # Equal speeds are a safe start.
    if rng.random() < 0.5:
        stop = {"time": rng.uniform(5, 15), "deceleration": braking, "least_speed": 0}
        document["events"] = [{"kind": "brake", "duration": rng.uniform(10, 60)} | stop]
    return avsim.load_scenario(_plain(document))


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value


class Poses:
    """Frames of the same vehicles, one after the other in each array."""

    def __init__(self, frames):
        for name in ("x", "y", "heading", "length", "width"):
            setattr(self, name, np.concatenate([getattr(frame, name) for frame in frames]))
        self.frame = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])


def overlaps(poses, ring):
    """The pairs of bodies, over all frames, that no side of either separates."""
    points, axes = corners(poses)
    rows, x = np.arange(poses.x.size), poses.x % ring if ring else poses.x - poses.x.min()
    near = 1.2 * poses.length.max()
    if ring:
        again = np.flatnonzero(x < near)
        rows, x = np.append(rows, again), np.append(x, x[again] + ring)
    x = x + poses.frame[rows] * (x.max() + 2 * near)
    order = np.argsort(x)
    rows, x, count = rows[order], x[order], 0
    half = np.abs(points.imag).max(axis=1)
    for step in range(1, x.size):
        (at,) = np.nonzero(x[step:] - x[:-step] < near)
        if not at.size:
            break
        i, j = rows[at], rows[at + step]
        centres = x[at + step] - x[at] + 1j * (poses.y[j] - poses.y[i])
        keep = np.abs(centres.imag) <= half[i] + half[j]
        i, j, centres = i[keep], j[keep], centres[keep]
        directions = np.hstack([axes[i], axes[j]]).conj()[:, :, None]
        first = (points[i][:, None] * directions).real
        second = ((points[j] + centres[:, None])[:, None] * directions).real
        gaps = np.maximum(second.min(2) - first.max(2), first.min(2) - second.max(2))
        count += int((gaps.max(axis=1) <= 0).sum())
    return count


def corners_off_road(poses, road):
    """The corners, over all frames, that lie beyond an edge."""
    points = corners(poses)[0] + (poses.x + 1j * poses.y)[:, None]
    x, left, right = points.real, road.width / 2, -road.width / 2
    for part in road.narrowings:
        offset = x - (part.start + part.end) / 2
        if road.kind == "ring":
            offset = (offset + road.length / 2) % road.length - road.length / 2
        t = np.clip((np.abs(offset) - (part.end - part.start) / 2) / part.ramp, 0, 1)
        lost = (road.width - part.width) * (1 - 10 * t**3 + 15 * t**4 - 6 * t**5)
        share = {"both": 0.5, "left": 1.0, "right": 0.0}[part.side]
        left = np.minimum(left, road.width / 2 - share * lost)
        right = np.maximum(right, (1 - share) * lost - road.width / 2)
    along = x % road.length if road.kind == "ring" else x
    for ramps, run_out in ((road.on_ramps, 0.0), (road.off_ramps, 25.0)):
        for ramp in ramps:
            beside = (ramp.start - 1e-6 <= along) & (along <= ramp.end + run_out)
            right = np.where(beside, -road.width / 2 - ramp.width, right)
    return int(((points.imag > left) | (points.imag < right)).sum())


def outcome(scenario):
    """What the independent check finds in a run, beside what avsim reports."""
    model, frames = avsim.TrafficModel(scenario), []
    for time in scenario.record_times():
        model.advance_to(time)
        frames.append(model.frame())
    poses, road = Poses(frames), scenario.road
    return {
        "overlaps": overlaps(poses, road.ring),
        "corners off the road": corners_off_road(poses, road),
        "reported": len(model.contacts),
        "mean speed": np.concatenate([frame.speed for frame in frames]).mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--duration", type=float, default=60.0, help="seconds")
    options = parser.parse_args()
    logging.disable()
    rows = []
    for guard, runs in ((True, options.runs), (False, min(options.runs, 10))):
        seeds = range(options.first, options.first + runs)
        found = {seed: outcome(scenario_for(seed, options.duration, guard)) for seed in seeds}
        kinds = ("overlaps", "corners off the road", "reported")
        row = {f"with {kind}": sum(run[kind] > 0 for run in found.values()) for kind in kinds}
        speed = np.mean([run["mean speed"] for run in found.values()])
        rows.append({"guard": guard, "runs": runs} | row | {"mean speed (m/s)": speed})
        if guard and (unsafe := [s for s, run in found.items() if any(run[k] for k in kinds)]):
            print("Unsafe seeds:", unsafe)
    table = show("guard_safety", rows).filter(like="with ")
    conclude(
        {
            "no contact and nobody off the road with the guard": not table.iloc[0].any(),
            "the same check finds both without it": table.iloc[1].all(),
        }
    )


if __name__ == "__main__":
    main()
