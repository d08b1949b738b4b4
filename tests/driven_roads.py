"""Runs of the built-in controllers of the plane, with a real car's limits."""

import numpy as np

import avsim

LIMITS = {"max_acceleration": 2.6, "max_deceleration": 4.5, "max_lateral_acceleration": 2}
TRUCKS = [{"share": 0.08, "length": 12, "width": 2.5, "set_speed": 23}]


def on_road(kind, road, start=None, delay=0.0, guard=False, **tables):
    document = {
        "road": road,
        "controller": {"kind": kind, "set_speed": 30},
        "imperfections": {"sampling_period": 0.2, "delay": delay} | LIMITS,
        "guard": {"enabled": guard},
        "vehicles": {"file": "start.csv"} if start else {},
    }
    files = {"start.csv": start.encode()} if start else None
    return avsim.run(avsim.load_scenario(document | tables, files=files))


def history(run, name):
    """A row for each frame, on a road that nobody enters or leaves."""
    return np.array([getattr(run.frame(k), name) for k in range(len(run.times))])


def breakdown(kind, **tables):
    """A ring on which one vehicle stops for good."""
    stop = {"kind": "brake", "time": 20, "duration": 1000, "least_speed": 0}
    road, vehicles = {"kind": "ring", "length": 600, "lanes": 3}, {"count": 24, "speed": 20}
    vehicles["set_speed_spread"] = 5
    return on_road(kind, road, duration=240, events=[stop], vehicles=vehicles, **tables)


def never_passing(run):
    """The vehicles that drive less than a lap in the last three minutes."""
    return (history(run, "speed")[-180:].sum(axis=0) < run.scenario.road.length).sum()
