"""The sentences with which a replay's report opens."""

import math
from collections.abc import Iterator

from avsim import Replay
from avsim._results import SPECS
from avsim_viz._view import number
from avsim_viz._words import listed

_SAME = 0.02  # A disturbance that changes by less has passed on unchanged.


def findings(replay: Replay) -> Iterator[str]:
    """What the followers make of the disturbance, how far that holds, and what was replayed."""
    ended = {driver: how for driver, how in replay.outcomes.items() if how != "complete"}
    rows = [row for row in replay.summary.itertuples() if row.driver not in ended]
    labels = {driver: SPECS[driver].label for driver in ("recorded", *replay.outcomes)}
    known = [row for row in rows if math.isfinite(row.amplification)]
    doubtful = [row for row in known if row.start_effect > max(0.1, row.amplification / 2)]
    fates = [
        f"{labels[row.driver]} followers {_fate(row.amplification)} ({row.amplification:.2f})."
        for row in known
        if row not in doubtful
    ]
    if fates:
        meaning = "Each number is the last follower's range of speed over the leader's."
        yield " ".join([*fates, meaning])
    elif not known:
        yield "The leader's speed hardly changes, so there is no disturbance to pass on."
    if ended:
        yield " ".join(f"{labels[driver]}: {how.rstrip('.')}." for driver, how in ended.items())
    if doubtful:
        ratios = (f"{row.start_effect:.2f} of their {row.amplification:.2f}" for row in doubtful)
        yield (
            f"{listed(labels[row.driver] for row in doubtful)} followers first move to the gaps "
            f"and speeds that they prefer. That alone gives an amplification of {listed(ratios)}, "
            "so this replay says little about their string stability. "
            "`--warm-up` leaves the start out."
        )
    gaps = (f"{number(row.least_gap)} m ({labels[row.driver]})" for row in rows)
    peaks = (f"{number(row.peak_acceleration)} m/s² ({labels[row.driver]})" for row in rows)
    yield f"The least gap is {listed(gaps)}. The peak acceleration is {listed(peaks)}."
    leader = replay.series.query("driver == 'recorded' and place == 0")
    times, speeds = replay.series["time"], leader["speed"]
    left_out = f" The measures leave out the first {replay.warm_up:g} s." * bool(replay.warm_up)
    yield (
        f"Vehicle {leader['vehicle'].iloc[0]} leads from {times.min():g} to {times.max():g} s, at "
        f"{number(speeds.min())} to {number(speeds.max())} m/s. Its followers start from their "
        f"recorded positions and speeds.{left_out} {replay.ending}"
    ).rstrip()


def _fate(ratio: float) -> str:
    if abs(ratio - 1) <= _SAME:
        return "pass the leader's disturbance on unchanged"
    return f"{'amplify' if ratio > 1 else 'damp'} the leader's disturbance"
