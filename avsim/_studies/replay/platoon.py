"""Finds a leader and its followers in recorded traffic."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from avsim._arrays import Bools, Floats, Ints
from avsim._errors import InputError
from avsim._observe.following import rows_ahead, rows_of_leaders
from avsim._runs.result import Run

_USUAL_FOLLOWERS = 5  # In traffic with lanes, a longer string soon loses a member.
_UNDER_WAY = 0.5  # m/s. A vehicle at rest is recorded with a speed of noise, well below this.
_LEAST_SAMPLES = 3


class Wish(NamedTuple):
    """What the user has chosen. None leaves it to avsim."""

    leader: int | str | None
    followers: int | None
    start: float | None
    duration: float | None


class Domain(NamedTuple):
    """The states from which the simulated followers can start."""

    speed_limit: float  # If it is finite, speeds must lie above 0 and below it.
    least_spacing: float  # Between centres.


@dataclass(frozen=True)
class Platoon:
    """Vehicles that follow each other for a time. Arrays run over (time, vehicle), leader first."""

    vehicles: list[int | str]
    times: Floats
    x: Floats
    speed: Floats
    length: Floats  # By vehicle.
    is_recorded: Bools  # By vehicle. The motion of another is a guess, to start from.
    ending: str  # Why it ends before it was asked to, if it does.
    remarks: list[str]  # Why it begins late, or leaves vehicles out.

    @property
    def recorded(self) -> tuple[Floats, Floats]:
        """Positions and speeds, which are NaN for a vehicle that was not recorded."""
        known = np.where(self.is_recorded, 1.0, np.nan)
        return self.x * known, self.speed * known

    def gaps(self, x: Floats) -> Floats:
        """The gaps between these vehicles' bumpers at positions `x`. The leader's is NaN."""
        gaps = -np.diff(x, axis=1) - (self.length[1:] + self.length[:-1]) / 2
        return np.pad(gaps, ((0, 0), (1, 0)), constant_values=np.nan)


class _Traffic:
    """A run's samples as rows, and who follows whom among them."""

    def __init__(self, run: Run, domain: Domain) -> None:
        self.times, self.ring, self.domain = run.times, run.road.ring, domain
        table, self.leaders = run.trajectories.assign(is_recorded=True), _known_leaders(run)
        if self.leaders is not None and not (rows_of_leaders(table, self.leaders) >= 0).any():
            table = _with_unrecorded(table)
            self.leaders = {vehicle + 1: vehicle for vehicle in table["vehicle"].unique()}
        self.table = table = table.assign(frame=run.times.searchsorted(table["time"]))
        self.frame = table["frame"].to_numpy()
        is_string = run.road.layout.keeps_order or self.leaders is not None
        self.usual_followers = len(table) if is_string else _USUAL_FOLLOWERS
        if self.leaders is None:
            self.ahead = rows_ahead(table, self.ring, in_line=run.road.layout.has_width)
        else:
            self.ahead = rows_of_leaders(table, self.leaders)
        followers = table["x"][self.ahead >= 0].sort_values().index.to_numpy()
        self.behind = np.full(len(table), -1)
        self.behind[self.ahead[followers]] = followers  # The nearest comes last, and stays.

    def can_start(self, least_speed: float) -> Bools:
        """For each row: whether a simulated follower could begin in its place."""
        x, speed, length = (self.table[key].to_numpy() for key in ("x", "speed", "length"))
        spacing = (x[self.ahead] - x) % self.ring if self.ring else x[self.ahead] - x
        needed = np.fmax((length + length[self.ahead]) / 2, self.domain.least_spacing)
        limit = self.domain.speed_limit
        has_speed = (
            (speed > least_speed) & (speed < limit) if limit < np.inf else np.isfinite(speed)
        )
        return (self.ahead >= 0) & (spacing > needed * (1 + 1e-6)) & has_speed

    def string(self, leader: int, most: int) -> list[int]:
        """The leader's row, and those of up to `most` vehicles behind it."""
        rows = [leader]
        while len(rows) <= most and self.behind[rows[-1]] not in (-1, leader):
            rows.append(int(self.behind[rows[-1]]))
        return rows

    def last_frames(self) -> Ints:
        """For each row: the last frame until which the vehicle follows the same one."""
        vehicle = pd.factorize(self.table["vehicle"])[0]
        order = np.lexsort((self.frame, vehicle))
        followed = np.where(self.ahead >= 0, vehicle[self.ahead], -1)[order]
        breaks = (np.diff(vehicle[order]) != 0) | (np.diff(followed) != 0)
        ends = np.append(np.flatnonzero(breaks | (np.diff(self.frame[order]) != 1)), order.size - 1)
        last = np.empty_like(order)
        last[order] = self.frame[order][ends[ends.searchsorted(np.arange(order.size))]]
        return last


def _known_leaders(run: Run) -> dict[int, int] | None:
    if "leaders" not in run.summary and run.summary.get("source_format") == "OpenACC":
        return {vehicle + 1: vehicle for vehicle in run.vehicles["vehicle"]}  # An older folder.
    return dict(run.summary["leaders"]) if "leaders" in run.summary else None


def _with_unrecorded(table: pd.DataFrame) -> pd.DataFrame:
    """A numbered platoon, with its missing vehicles spread evenly between their neighbours."""
    numbers = range(table["vehicle"].min(), table["vehicle"].max() + 1)
    grids = {
        key: table.pivot(index="vehicle", columns="time", values=key).reindex(numbers)
        for key in ("x", "speed", "length")
    }
    filled = {key: grid.interpolate(limit_area="inside").unstack() for key, grid in grids.items()}
    rows = pd.DataFrame(filled).dropna().rename_axis(["time", "vehicle"]).reset_index()
    return rows.assign(is_recorded=rows["vehicle"].isin(table["vehicle"]))


def find_platoon(run: Run, wish: Wish, domain: Domain) -> Platoon:
    """The string that `wish` describes, from an instant at which it can start, while it holds."""
    traffic = _Traffic(run, domain)
    string, remarks = _usual_string(traffic, wish), []
    is_ready = traffic.can_start(_UNDER_WAY if wish.start is None else 0.0)[string[1:]].all()
    lasts = (traffic.last_frames()[string[1:]] - traffic.frame[string[0]]).min(initial=1 << 30)
    works = is_ready and len(string) > (wish.followers or 1) and lasts >= _LEAST_SAMPLES - 1
    if wish.start is not None and not is_ready:
        raise _cannot_start(traffic, wish, string)
    if not works or traffic.leaders is not None:
        best = _best_string(traffic, wish) or string
        if not is_ready and traffic.frame[best[0]] > traffic.frame[string[0]]:
            remarks.append(
                f"The replay begins at {run.times[traffic.frame[best[0]]]:g} s. Earlier, some "
                "follower stands still or is too close for a simulated one to start in its place."
            )
        elif traffic.frame[best[0]] > traffic.frame[string[0]]:
            remarks.append(
                f"The replay begins at {run.times[traffic.frame[best[0]]]:g} s, because the "
                f"platoon's unbroken record is longer from there. `--start` chooses another time."
            )
        string = best
    ids, first = traffic.table["vehicle"][string].tolist(), traffic.frame[string[0]]
    if len(ids) <= (wish.followers or 1):
        raise _too_few(traffic, ids, first)
    if not traffic.can_start(0.0)[string[1:]].all():
        raise _cannot_start(traffic, wish, string)
    if traffic.leaders is not None and wish.leader is None and wish.followers is None:
        others = ", ".join(str(other) for other in run.vehicles["vehicle"] if other not in ids)
        if others:
            remarks.append(
                f"Left out: vehicle {others}. Missing records or a standstill split the platoon, "
                f"and avsim replays the part with the most followers for the longest time. "
                f"`--leader` chooses another."
            )
    return _platoon(traffic, ids, first, wish.duration, remarks)


def _usual_string(traffic: _Traffic, wish: Wish) -> list[int]:
    first = _first_frame(traffic, wish.leader, wish.start)
    table = traffic.table
    end = traffic.times[first] + (wish.duration or np.inf) * (1 + 1e-9)
    present = table[table["frame"] == first]
    if wish.leader is not None:
        present = present[present["vehicle"].astype(str) == str(wish.leader)]
    if present.empty:
        raise InputError("The leader is not on the road at that time. Choose another --start.")
    # The frontmost followed vehicle that stays at least half as long as any.
    followed = present[traffic.behind[present.index] >= 0]
    present = followed if len(followed) else present
    ahead_of_us = table["vehicle"][(table["frame"] >= first) & (table["time"] <= end)]
    stay = present["vehicle"].map(ahead_of_us.value_counts())
    leader = int(present["x"][stay >= stay.max() / 2].idxmax())
    return traffic.string(leader, wish.followers or traffic.usual_followers)


def _first_frame(traffic: _Traffic, leader: object, start: float | None) -> int:
    """By default, the frame with the most driving ahead of it by vehicles that are in it."""
    times, table = traffic.times, traffic.table
    own = table[table["vehicle"].astype(str) == str(leader)] if leader is not None else table
    if own.empty:
        raise InputError(f"leader: the recording has no vehicle {leader!s:.60}. Give one's id.")
    if start is not None:
        if not times[0] - 1e-9 <= start < times[-1]:
            raise InputError(f"start: the recording covers {times[0]:g} to {times[-1]:g} s.")
        return int(times.searchsorted(start - 1e-9))
    if leader is None:
        left = table.groupby("vehicle")["time"].transform("last") - table["time"]
        return int(np.bincount(table["frame"], left).argmax())
    own = own.set_index("frame")["x"]
    behind = (table["x"] < table["frame"].map(own)).groupby(table["frame"]).sum()[own.index]
    behind = behind.clip(upper=3 * _USUAL_FOLLOWERS)
    return int((behind * (times[own.index[-1]] - times[own.index])).idxmax())


def _best_string(traffic: _Traffic, wish: Wish) -> list[int]:
    """Of the strings that can start, that with the greatest followers² × time. It may be empty."""
    is_open = np.ones(traffic.frame.size, dtype=bool)
    if wish.leader is not None:
        is_open &= (traffic.table["vehicle"].astype(str) == str(wish.leader)).to_numpy()
    if wish.start is not None:
        is_open &= traffic.frame == traffic.times.searchsorted(wish.start - 1e-9)
    for least_speed in (_UNDER_WAY, 0.0) if wish.start is None else (0.0,):
        if string := _search(
            traffic, wish, np.flatnonzero(is_open), traffic.can_start(least_speed)
        ):
            return string
    return []


def _search(traffic: _Traffic, wish: Wish, leaders: Ints, can_start: Bools) -> list[int]:
    times, last_frames = traffic.times, traffic.last_frames()
    tails, until = leaders, np.full(leaders.size, times.size - 1)
    best, chosen = 0.0, (0, 0)
    for count in range(1, (wish.followers or traffic.usual_followers) + 1):
        tails = traffic.behind[tails]
        until = np.minimum(until, last_frames[tails])
        holds = (tails >= 0) & (tails != leaders) & can_start[tails]
        holds &= until - traffic.frame[leaders] >= _LEAST_SAMPLES - 1
        leaders, tails, until = leaders[holds], tails[holds], until[holds]
        if not leaders.size:
            break
        spans = np.minimum(times[until] - times[traffic.frame[leaders]], wish.duration or np.inf)
        if count == (wish.followers or count) and count**2 * spans.max() > best:
            best, chosen = count**2 * spans.max(), (int(leaders[spans.argmax()]), count)
    return traffic.string(*chosen) if best else []


def _cannot_start(traffic: _Traffic, wish: Wish, string: list[int]) -> InputError:
    """Names a follower in whose place no simulation can start, and a start that works."""
    row = next(row for row in string[1:] if not traffic.can_start(0.0)[row])
    sample, limit = traffic.table.iloc[row], traffic.domain.speed_limit
    cause = "is too close to the vehicle ahead"
    if limit < np.inf and not 0 < sample["speed"] < limit:
        cause = "stands still" if sample["speed"] <= 0 else "is above controller.max_speed"
    remedy = "Change the scenario, or choose another --leader."
    if best := _best_string(traffic, wish._replace(start=None)):
        remedy = f"Leave --start out, to begin at {traffic.times[traffic.frame[best[0]]]:.10g} s."
    return InputError(
        f"The replay cannot begin at {sample['time']:g} s: vehicle {sample['vehicle']} {cause}, "
        f"where the controller is not defined. {remedy}"
    )


def _too_few(traffic: _Traffic, ids: list[int | str], first: int) -> InputError:
    if not (traffic.ahead >= 0).any():
        return InputError(
            "No vehicle in the recording follows another, so there is nothing to compare with. "
            "Choose another recording."
        )
    return InputError(
        f"At {traffic.times[first]:g} s, vehicle {ids[0]} has {len(ids) - 1} followers. Choose "
        "another --leader or --start, or fewer --followers."
    )


def _platoon(
    traffic: _Traffic, ids: list[int | str], first: int, duration: float | None, remarks: list[str]
) -> Platoon:
    table, end = traffic.table, traffic.times[first] + (duration or np.inf) * (1 + 1e-9)
    times = traffic.times[first : traffic.times.searchsorted(end, "right")]
    rows = np.full((times.size, len(ids)), -1)
    place, frame = pd.Index(ids).get_indexer(table["vehicle"]), traffic.frame - first
    members = np.flatnonzero((place >= 0) & (frame >= 0) & (frame < times.size))
    rows[frame[members], place[members]] = members
    count, ending = _while_intact(rows, traffic.ahead, ids, times)
    if count < _LEAST_SAMPLES:
        raise InputError(
            f"From {times[0]:g} s the platoon lasts fewer than three samples. {ending} Choose "
            "another --start, --duration or --leader."
        )
    x, speed, length = (table[key].to_numpy()[rows[:count]] for key in ("x", "speed", "length"))
    if ring := traffic.ring:  # Each on the lap just behind the vehicle ahead.
        x[:, 1:] += ring * np.cumsum(np.floor(-np.diff(x[0]) / ring))
    is_recorded = table["is_recorded"].to_numpy()[rows[0]]
    if not is_recorded.all():
        remarks.append(
            "No vehicle was recorded together with the one directly ahead of it, so the recorded "
            "gaps are unknown. The unrecorded vehicles are simulated too, and start evenly spread "
            f"between their neighbours: {', '.join(map(str, np.array(ids)[~is_recorded]))}."
        )
    return Platoon(ids, times[:count], x, speed, length[0], is_recorded, ending, remarks)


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
