"""Small scenarios on the plane, driven by a plain controller."""

import dataclasses

import numpy as np

import avsim
from avsim._controllers import SPECS

CARS = [(3.2, 1.6), (3.9, 1.7), (4.25, 1.8), (4.55, 1.82), (4.6, 1.77), (5.15, 1.84)]
SIX_CARS = [{"share": 1 / 6, "length": length, "width": width} for length, width in CARS]
KEEP_INSIDE = b"""
def drive(me, others, road, memory):
    ahead = 10.0 + 2.0 * me.vx
    left, right = min(road.left, road.left_at(ahead)), max(road.right, road.right_at(ahead))
    if left - right < me.width:
        left, right = road.left_at(ahead), road.right_at(ahead)
    goal = min(max(me.y, right + 0.6 * me.width), left - 0.6 * me.width)
    return 0.5 * (me.set_speed - me.vx), 2.0 * (goal - me.y) - 2.5 * me.vy
"""


def plane(road, files=None, **tables):
    document = {
        "duration": 60,
        "road": {"layout": "plane"} | road,
        "controller": {"kind": "custom", "set_speed": 30},
        "custom": {"function": "keep.py:drive"},
        "imperfections": {"sampling_period": 0.2},
        "guard": {"enabled": True, "time_gap": 0.3},
    }
    return avsim.load_scenario(document | tables, files={"keep.py": KEEP_INSIDE} | (files or {}))


def keep_to_lanes(monkeypatch):
    spec = dataclasses.replace(SPECS["custom"], keeps_lanes=True, headway=lambda _: (2.0, 1.5))
    monkeypatch.setitem(SPECS, "custom", spec)


def clearances(frame, ring):
    """For each pair of straight bodies, the gaps along the road and across it."""
    dx = np.abs(frame.x[:, None] - frame.x)
    dx = np.minimum(dx % ring, -dx % ring) if ring else dx
    along = dx - (frame.length[:, None] + frame.length) / 2
    across = np.abs(frame.y[:, None] - frame.y) - (frame.width[:, None] + frame.width) / 2
    pairs = np.triu_indices(len(frame), 1)
    return along[pairs], across[pairs]
