"""OpenACC's wide tables: a row a time, with each vehicle's speed and each gap of a platoon.

They give no position along the road. The first vehicle's is the integral of its speed, and each
follower's comes from the measured gap, so that speeds and gaps are both as recorded.
"""

import itertools
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from avsim import _limits
from avsim._arrays import Floats, Ints
from avsim._errors import InputError
from avsim._input import units
from avsim._input.table.header import Header, possible_headers
from avsim._input.table.reader import Column, Table, parse_table
from avsim._storage.importers.tracks import Tracks

_NOMINAL_LENGTH, _USUAL_SPACING = 4.5, 30.0  # m
_DIMENSIONS = {"Speed": units.SPEED, "IVS": units.LENGTH, "E": units.LENGTH, "N": units.LENGTH}


def openacc_header(text: str) -> Header | None:
    """The row that names Time and the speeds of numbered vehicles, if there is one."""
    rows = possible_headers(text)
    return next(
        (row for row in rows if _count(row) and "time" in row.keys and "x" not in row.keys), None
    )


def _count(header: Header) -> int:
    found = (re.fullmatch(r"speed(\d{1,3})", key) for key in header.keys)
    return max((int(match[1]) for match in found if match), default=0)


def read_openacc(text: str, name: str, header: Header, length: float) -> Tracks:
    """Read a platoon whose vehicles are numbered from 1 at the front. Any may be unrecorded."""
    count = _count(header)
    table = _table(text, name, header, count)
    time = table.columns["Time"]
    _limits.check_limit(time.size * count, _limits.ROWS_IN_MEMORY, name, "Keep a shorter period.")
    speed, gap, east, north = (_block(table, prefix, count) for prefix in _DIMENSIONS)
    gap = np.roll(gap, 1, axis=0)  # IVS i lies behind vehicle i; here it is the gap ahead.
    gap[0] = np.nan
    present = np.flatnonzero(np.isfinite(speed).any(axis=1))
    if not present.size:
        raise InputError(f"{name}: every speed is empty. Check that this is the right file.")
    body = length or _NOMINAL_LENGTH
    x, drift, guessed = _positions(time, speed, gap + body, east + 1j * north, present)
    placed = np.isfinite(x).any(axis=1)
    samples = pd.DataFrame(
        {
            "time": np.tile(time, count),
            "vehicle": np.repeat(np.arange(1, count + 1), time.size),
            "x": np.where(np.isfinite(speed) | np.isfinite(gap), x, np.nan).ravel(),
            "speed": speed.ravel(),
            "gap": gap.ravel(),
            "length": body,
            "line": np.tile(table.lines, count),
        }
    )
    notes = [
        "OpenACC gives speeds and gaps, and no position along the road. The first vehicle's "
        "position is the integral of its speed, and the others follow from the gaps. Where a gap "
        "is empty, the follower's own speed carries it on.",
        f"Every vehicle is taken to be {body:g} m long (`--vehicle-length`). That bears on "
        "positions and densities, and not on gaps or speeds.",
        f"The recorded gaps and the integrals of the recorded speeds disagree by up to "
        f"{drift:.1f} m.",
    ]
    if not placed.all():
        notes.append(f"Not recorded: vehicle {_numbers(np.flatnonzero(~placed))}.")
    followers = [row for row in present.tolist() if row - 1 in present and row not in guessed]
    return Tracks(
        name,
        "OpenACC",
        samples[np.repeat(placed, time.size)],
        notes,
        _doubts(present, guessed),
        is_along_road=True,
        takes_options=False,
        leaders={row + 1: row for row in followers},
        if_units_disagree="Check that the file is in seconds, metres and m/s, as published.",
    )


def _numbers(rows: Iterable[int]) -> str:
    return ", ".join(str(row + 1) for row in rows)


def _doubts(present: Ints, guessed: list[int]) -> list[str]:
    doubts = []
    if (unseen := np.setdiff1d(np.arange(present[0], present[-1]), present)).size:
        doubts.append(
            f"Unrecorded vehicles drive inside the platoon: {_numbers(unseen)}. The vehicle behind "
            "each has no known leader. Flows and densities leave them out, and are too low."
        )
    if guessed:
        doubts.append(
            f"Neither a gap nor E and N place vehicle {_numbers(guessed)}. It was put at the usual "
            "spacing behind the others, so flows and densities are estimates."
        )
    return doubts


def _table(text: str, name: str, header: Header, count: int) -> Table:
    columns = [Column("Time", units.TIME)] + [
        Column(f"{prefix}{number}", dimension, required=False)
        for prefix, dimension in _DIMENSIONS.items()
        for number in range(1, count + 1)
    ]
    table = parse_table(text, name, header, columns)
    for row in np.flatnonzero(np.diff(table.columns["Time"]) <= 0)[:1]:
        raise InputError(
            f"{name}, line {table.lines[row + 1]}: Time does not increase. Sort the rows, and "
            "keep one for each time."
        )
    return table


def _block(table: Table, prefix: str, count: int) -> Floats:
    """One measure over (vehicle, time)."""
    absent = np.full(len(table), np.nan)
    return np.array([table.columns.get(f"{prefix}{i + 1}", absent) for i in range(count)])


def _positions(
    time: Floats, speed: Floats, spacing: Floats, place: np.ndarray, present: Ints
) -> tuple[Floats, float, list[int]]:
    """x over (vehicle, time), how far gaps stray from the speeds, and which places are guessed."""
    known = np.where(np.isnan(speed), _filled(time, pd.DataFrame(speed).mean().to_numpy()), speed)
    moves = np.diff(time) * (known[:, 1:] + known[:, :-1]) / 2
    travelled = np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0)))
    usual = pd.DataFrame(spacing).median().fillna(_USUAL_SPACING).to_numpy()
    x, drift, guessed = np.full_like(speed, np.nan), 0.0, []
    x[present[0]] = travelled[present[0]]
    for ahead, row in itertools.pairwise(present.tolist()):
        distance = spacing[ahead + 1 : row + 1].sum(axis=0)
        is_gap = row == ahead + 1 and np.isfinite(distance).any()
        if np.isnan(distance).all():
            distance = np.abs(place[ahead] - place[row])  # Straight from antenna to antenna.
        if np.isnan(distance).all():
            distance = (row - ahead) * usual
            guessed.append(row)
        x[row] = travelled[row] + _filled(time, x[ahead] - distance - travelled[row])
        if is_gap:
            drift = max(drift, np.ptp(x[ahead] - x[row] - travelled[ahead] + travelled[row]))
    return x - np.nanmin(x[:, 0]), drift, guessed


def _filled(time: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(time, time[known], values[known])
