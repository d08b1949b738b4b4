"""OpenACC's wide tables: a row a time, with each vehicle's speed and each gap of a platoon.

They give no position along the road. The first vehicle's is the integral of its speed, and each
follower's comes from the measured gap, so that speeds and gaps are both as recorded.
"""

import re

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._input import units
from avsim._input.table.header import possible_headers
from avsim._input.table.reader import Column, Table, parse_table
from avsim._storage.importers.tracks import Tracks

_NOMINAL_LENGTH = 4.5  # m
_DIMENSIONS = {"Speed": units.SPEED, "IVS": units.LENGTH, "E": units.LENGTH, "N": units.LENGTH}


def openacc_vehicles(text: str) -> int:
    """The greatest vehicle number in an OpenACC header, or 0 if there is no such header."""
    for header in possible_headers(text):
        found = (re.fullmatch(r"speed(\d{1,3})", key) for key in header.keys)
        numbers = [int(match[1]) for match in found if match]
        if numbers and "time" in header.keys and "x" not in header.keys:
            return max(numbers)
    return 0


def read_openacc(text: str, name: str, count: int, length: float | None) -> Tracks:
    """Read a platoon of up to `count` vehicles, numbered from 1 at the front."""
    table = _table(text, name, count)
    time = table.columns["Time"]
    _limits.check_limit(time.size * count, _limits.ROWS_IN_MEMORY, name, "Keep a shorter period.")
    speed, gap, east, north = (_block(table, prefix, count) for prefix in _DIMENSIONS)
    gap = np.roll(gap, 1, axis=0)  # IVS i lies behind vehicle i; here it is the gap ahead.
    gap[0] = np.nan
    present = np.flatnonzero(np.isfinite(speed).any(axis=1))
    if not present.size:
        raise InputError(f"{name}: every speed is empty. Check that this is the right file.")
    body = length or _NOMINAL_LENGTH
    x, drift = _positions(time, speed, gap + body, east + 1j * north, present)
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
        absent = ", ".join(str(number) for number in np.flatnonzero(~placed) + 1)
        notes.append(f"Left out for want of a speed, or of a gap or position: vehicle {absent}.")
    return Tracks(name, "OpenACC", samples[np.repeat(placed, time.size)], notes)


def _table(text: str, name: str, count: int) -> Table:
    columns = [Column("Time", units.TIME)] + [
        Column(f"{prefix}{number}", dimension, required=False)
        for prefix, dimension in _DIMENSIONS.items()
        for number in range(1, count + 1)
    ]
    columns[count] = columns[count]._replace(required=True, has_gaps=True)  # Marks the header.
    table = parse_table(text, name, columns, is_foreign=True)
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
    time: Floats, speed: Floats, spacing: Floats, place: np.ndarray, present: np.ndarray
) -> tuple[Floats, float]:
    """x over (vehicle, time), and how far a spacing strays from what the speeds imply."""
    platoon = _filled(time, pd.DataFrame(speed).mean().to_numpy())
    travelled = cumulative_trapezoid(np.where(np.isnan(speed), platoon, speed), time, initial=0)
    x, ahead, drift = np.full_like(speed, np.nan), present[0], 0.0
    x[ahead] = travelled[ahead]
    for row in present[1:]:
        distance = spacing[row]
        if row != ahead + 1 or np.isnan(distance).all():
            distance = np.abs(place[ahead] - place[row])  # Straight from antenna to antenna.
        if np.isnan(distance).all():
            continue
        x[row] = travelled[row] + _filled(time, x[ahead] - distance - travelled[row])
        drift = max(drift, np.ptp(x[ahead] - x[row] - travelled[ahead] + travelled[row]))
        ahead = row
    return x - np.nanmin(x[:, 0]), drift


def _filled(time: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(time, time[known], values[known])
