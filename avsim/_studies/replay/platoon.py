"""Finds a leader and its followers in recorded traffic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from avsim._arrays import Floats, Ints
from avsim._errors import InputError
from avsim._observe.following import rows_ahead
from avsim._runs.result import Run

_USUAL_FOLLOWERS = 5  # In traffic with lanes, a longer string soon loses a member.


@dataclass(frozen=True)
class Platoon:
    """Vehicles that follow each other for a time. Arrays run over (time, vehicle), leader first."""

    vehicles: list[int | str]
    times: Floats
    x: Floats
    speed: Floats
    length: Floats  # By vehicle.
    ending: str  # Why it ends before it was asked to, if it does.

    def gaps(self, x: Floats) -> Floats:
        """The gaps between these vehicles' bumpers at positions `x`. The leader's is NaN."""
        gaps = -np.diff(x, axis=1) - (self.length[1:] + self.length[:-1]) / 2
        return np.pad(gaps, ((0, 0), (1, 0)), constant_values=np.nan)


def find_platoon(
    run: Run,
    leader: int | str | None,
    followers: int | None,
    start: float | None,
    duration: float | None,
) -> Platoon:
    """The string behind `leader` from the first frame at or after `start`, while it holds."""
    table = run.trajectories
    table = table.assign(frame=run.times.searchsorted(table["time"]))
    first = _first_frame(run, table, leader, start)
    end = run.times[first] + (duration or np.inf) * (1 + 1e-9)
    table = table[(table["frame"] >= first) & (table["time"] <= end)].reset_index(drop=True)
    ahead = rows_ahead(table, run.road.ring, in_line=run.road.layout.has_width)
    most = followers or (len(table) if run.road.layout.keeps_order else _USUAL_FOLLOWERS)
    string = _string(table, ahead, _leader_row(table, ahead, first, leader), most)
    ids = table["vehicle"][string].tolist()
    if len(ids) <= (followers or 1):
        raise InputError(
            f"At {run.times[first]:g} s, vehicle {ids[0]} has {len(ids) - 1} followers. Choose "
            "another --leader or --start, or fewer --followers."
        )
    times = run.times[first : run.times.searchsorted(end, "right")]
    rows = np.full((times.size, len(ids)), -1)
    place = pd.Index(ids).get_indexer(table["vehicle"])
    members = np.flatnonzero(place >= 0)
    rows[table["frame"].to_numpy()[members] - first, place[members]] = members
    count, ending = _while_intact(rows, ahead, ids, times)
    if count < 3:
        raise InputError(
            f"From {times[0]:g} s the platoon lasts fewer than three samples. {ending} Choose "
            "another --start, --duration or --leader."
        )
    x, speed, length = (table[key].to_numpy()[rows[:count]] for key in ("x", "speed", "length"))
    if ring := run.road.ring:  # Each on the lap just behind the vehicle ahead.
        x[:, 1:] += ring * np.cumsum(np.floor(-np.diff(x[0]) / ring))
    return Platoon(ids, times[:count], x, speed, length[0], ending)


def _first_frame(run: Run, table: pd.DataFrame, leader: object, start: float | None) -> int:
    """By default, the frame with the most driving ahead of it by vehicles that are in it."""
    times = run.times
    if start is not None:
        if not times[0] - 1e-9 <= start < times[-1]:
            raise InputError(f"start: the recording covers {times[0]:g} to {times[-1]:g} s.")
        return int(times.searchsorted(start - 1e-9))
    left = table.groupby("vehicle")["time"].transform("last") - table["time"]
    if leader is None:
        return int(np.bincount(table["frame"], left).argmax())
    own = table[table["vehicle"].astype(str) == str(leader)]
    if own.empty:
        raise InputError(f"leader: the recording has no vehicle {leader!s:.60}. Give one's id.")
    own = own.set_index("frame")["x"]
    behind = (table["x"] < table["frame"].map(own)).groupby(table["frame"]).sum()[own.index]
    behind = behind.clip(upper=3 * _USUAL_FOLLOWERS)
    return int((behind * (times[own.index[-1]] - times[own.index])).idxmax())


def _leader_row(table: pd.DataFrame, ahead: Ints, first: int, leader: object) -> int:
    """By default, the frontmost followed vehicle that stays at least half as long as any."""
    present = table[table["frame"] == first]
    if leader is not None:
        present = present[present["vehicle"].astype(str) == str(leader)]
    if present.empty:
        raise InputError("The leader is not on the road at that time. Choose another --start.")
    followed = present[present.index.isin(ahead[table["frame"] == first])]
    present = followed if len(followed) else present
    stay = present["vehicle"].map(table["vehicle"].value_counts())
    return int(present["x"][stay >= stay.max() / 2].idxmax())


def _string(table: pd.DataFrame, ahead: Ints, leader: int, most: int) -> list[int]:
    """The leader's row, and those of up to `most` vehicles behind it."""
    present = table[table["frame"] == table["frame"][leader]].sort_values("x").index
    nearest_behind = dict(zip(ahead[present].tolist(), present, strict=True))
    string = [leader]
    while len(string) <= most and nearest_behind.get(string[-1], leader) != leader:
        string.append(nearest_behind[string[-1]])
    return string


def _while_intact(rows: Ints, ahead: Ints, ids: list[int | str], times: Floats) -> tuple[int, str]:
    """The frames before the first in which a member is missing or out of line, and the reason."""
    is_absent = rows < 0
    is_astray = np.pad(ahead[rows[:, 1:]] != rows[:, :-1], ((0, 0), (1, 0)))
    for frame in np.flatnonzero((is_absent | is_astray).any(axis=1))[:1]:
        if is_absent[frame].any():
            reason = f"vehicle {ids[is_absent[frame].argmax()]} is no longer in the recording"
        else:
            place = is_astray[frame].argmax()
            reason = f"vehicle {ids[place]} no longer follows vehicle {ids[place - 1]}"
        return int(frame), f"At {times[frame]:g} s, {reason}."
    return times.size, ""
