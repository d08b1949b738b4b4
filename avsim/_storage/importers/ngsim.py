"""NGSIM's trajectories: as first published, from the data portal, and reconstructed."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from avsim._arrays import Ints
from avsim._input.table.header import Header, heading_key
from avsim._input.units import ACCELERATION, LENGTH, SPEED, TIME
from avsim._storage.importers.selection import check_one_recording, rows_with
from avsim._storage.importers.table_format import Reading, TableFormat, column, first_with

_FIRST = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y v_Length "
    "v_Width v_Class v_Vel v_Acc Lane_ID"
)
_JUNCTIONS = "O_Zone D_Zone Int_ID Section_ID Direction Movement"
_LAST = "Preceding Following Space_Headway Time_Headway"
_RECONSTRUCTED = (
    "Vehicle_ID Frame_ID Lane_ID LocalY Mean_Speed Mean_Accel Vehicle_length Class Follower Leader"
)
_N, _I = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", r"\d+(?:[.,]0*)?"
# The text files have no header. Each is known by its first row, whose cells spaces part here.
_UNHEADED = {
    f"{_FIRST} {_LAST}": rf"(?:{_N} ){{10}}[1-3] (?:{_N} ){{7}}",
    f"{_FIRST} {_JUNCTIONS} {_LAST}": rf"(?:{_N} ){{10}}[1-3] (?:{_N} ){{13}}",
    _RECONSTRUCTED: rf"(?:{_I} ){{3}}(?:{_N} ){{4}}[1-3](?:[.,]0*)? (?:-?{_I} ){{2}}",
}
_IN_METRES = {"x": "m", "y": "m", "length": "m", "width": "m"}
_IN_METRES |= {"speed": "m/s", "acceleration": "m/s^2"}
_FOOT = 0.3048


def _find(rows: Sequence[Header]) -> Header | None:
    if header := first_with(rows, "vehicleid localy"):
        return header
    for row in rows:
        cells = "".join(f"{cell} " for cell in row.headings)
        for names, pattern in _UNHEADED.items():
            headings = names.split()
            is_alike = len(headings) == len(row.keys) and re.fullmatch(pattern, cells)
            if is_alike and not _has_header(rows, row):
                return Header(row.line - 1, row.delimiter, headings, [*map(heading_key, headings)])
    return None


def _has_header(rows: Sequence[Header], first: Header) -> bool:
    """Whether a row above `first` may name its columns, and is no mere title."""
    above = (row for row in rows if row.line < first.line and row.delimiter == first.delimiter)
    return any(sum(map(bool, row.keys)) >= len(first.keys) - 1 for row in above)


def _finish(reading: Reading) -> None:
    tracks = reading.tracks
    tracks.position, tracks.is_along_road = "front", "x" in reading.own
    tracks.y_sign = -1 if "y" in reading.own else 1
    tracks.has_both_directions = True  # On the two streets, though not on the freeways.
    if "place" in tracks.samples:
        check_one_recording(tracks.name, "Location", tracks.samples.pop("place"))
    if _is_metric(reading):
        for name, unit in _IN_METRES.items():
            reading.assume(name, unit)
    _part_periods(reading)
    tracks.samples["time"] = tracks.samples["time"].round(3)


def _is_metric(reading: Reading) -> bool:
    """Most vehicles are cars, of about 15 by 6 ft or 4.5 by 1.8 m, in lanes of 12 ft or 3.7 m."""
    samples = reading.tracks.samples
    for name, between in (("width", 3.2), ("length", 8.5)):
        if name in reading.assumed and samples[name].notna().any():
            return bool(samples[name].median() / _FOOT < between)
    if "y" in reading.assumed and "lane" in samples and samples["lane"].dtype.kind == "i":
        lanes = samples.groupby("lane")["y"].median()
        if len(lanes) > 1:
            return bool(np.median(np.abs(np.diff(lanes) / np.diff(lanes.index))) / _FOOT < 6.5)
    return "meanspeed" in reading.header.keys


def _part_periods(reading: Reading) -> None:
    """Frames and ids start again in each period. Only Global_Time tells the periods apart."""
    tracks, wanted = reading.tracks, reading.request.keep.get("period")
    samples = tracks.samples
    clock = samples.pop("clock") if "clock" in samples else samples["time"]
    period = _periods(samples, clock)
    if wanted:
        rows = rows_with(pd.Series(period), wanted, "--keep", f"{tracks.name} has no period")
        tracks.samples, clock, period = (
            samples[rows].reset_index(drop=True),
            clock[rows],
            period[rows],
        )
        tracks.notes.append(f"Only period {' and '.join(wanted)} of the file was read.")
    spans = clock.groupby(period).agg(["min", "max"])
    if len(spans) < 2:
        return
    pauses = spans["min"].to_numpy()[1:] - spans["max"].to_numpy()[:-1]
    if (pauses <= 0).any():  # Each period may then hold its own copy of the same vehicle.
        check_one_recording(tracks.name, "period", pd.Series(np.sort(period)))
    tracks.samples = tracks.samples.assign(time=clock.to_numpy(), recording=period)
    tracks.clock = np.empty(0)
    reading.own["time"], reading.assumed["time"] = reading.own["clock"], "ms"
    tracks.doubts.append(
        f"The file holds {len(spans)} periods, which were put one after another by Global_Time. "
        f"Flows and densities count the {pauses.sum():,.0f} s between them as an empty road. To "
        f"measure one period, add `--keep period={spans.index[0]}`."
    )


def _periods(samples: pd.DataFrame, clock: pd.Series) -> Ints:
    """The period of each row, from 1, by the time at which its frames began."""
    origin = (clock - samples["time"]).to_numpy()
    order = np.lexsort((origin, pd.factorize(samples["vehicle"])[0]))
    # A spreadsheet may have rounded Global_Time to 1.11885E+12, after which it stands still.
    if (
        np.isnan(origin).any()
        or origin.size < 2
        or np.median(np.abs(np.diff(origin[order]))) > 0.01
    ):
        return np.ones(origin.size, dtype=int)
    origins = np.unique(origin.round(2))
    return origins[np.diff(origins, prepend=-np.inf) > 1].searchsorted(origin + 0.01)


NGSIM = TableFormat(
    "NGSIM",
    _find,
    (
        # The frame number is preferred: spreadsheets round the 13 digits of Global_Time.
        column("time", TIME, "Frame_ID", unit="0.1 s"),
        column("time", TIME, "Global_Time", unit="ms"),
        column("clock", TIME, "Global_Time", unit="ms"),
        column("place", None, "Location"),
        column("x", LENGTH, "Local_Y", unit="ft"),
        column("y", LENGTH, "Local_X", unit="ft"),
        column("speed", SPEED, "v_Vel", "Mean_Speed", "Vehicle_Velocity", unit="ft/s"),
        column(
            "acceleration",
            ACCELERATION,
            *("v_Acc", "Mean_Accel", "Mean_Acceleration", "Vehicle_Acceleration"),
            unit="ft/s^2",
        ),
        column("length", LENGTH, "v_Length", "Vehicle_Length", unit="ft"),
        column("width", LENGTH, "v_Width", "Vehicle_Width", unit="ft"),
        column("lane", None, "Lane_ID", "Lane_Identification"),
    ),
    _finish,
    choices=("period",),
)
