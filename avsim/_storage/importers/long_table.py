"""Tables with a row for each vehicle and time: avsim's export, NGSIM, or any other."""

from collections.abc import Mapping

import pandas as pd

from avsim._errors import InputError, suggestion
from avsim._input import units
from avsim._input.table.header import find_header, heading_key, near_misses, possible_headers
from avsim._input.table.reader import Column, parse_table
from avsim._storage.importers.tracks import Tracks

_USUAL = (
    Column("time", units.TIME),
    Column("vehicle", None),
    Column("x", units.LENGTH, has_gaps=True),
    Column("y", units.LENGTH, required=False),
    Column("speed", units.SPEED, required=False),
    Column("heading", units.ANGLE, required=False),
    Column("acceleration", units.ACCELERATION, required=False, headings=("acceleration", "accel")),
    Column("length", units.LENGTH, required=False),
    Column("width", units.LENGTH, required=False),
    Column("lane", None, required=False, headings=("lane", "lane_id")),
)
# The frame number is preferred: spreadsheets round the 13 digits of Global_Time.
_NGSIM = {
    "time": (("Frame_ID", "0.1 s"), ("Global_Time", "ms")),
    "x": (("Local_Y", "ft"),),
    "y": (("Local_X", "ft"),),
    "speed": (("v_Vel", "ft/s"),),
    "acceleration": (("v_Acc", "ft/s^2"),),
    "length": (("v_Length", "ft"),),
    "width": (("v_Width", "ft"),),
}
_NGSIM_KEYS = {"vehicleid", "localy"}
_HOW_TO_NAME = "Say which column is which with --column, as in --column x=Position."


def read_long_table(
    text: str, name: str, headings: Mapping[str, str], given_units: Mapping[str, str]
) -> Tracks:
    """Read a long table. `headings` and `given_units` are by avsim's name for each column."""
    _check_options(headings, given_units)
    keys = next((row.keys for row in possible_headers(text) if set(row.keys) >= _NGSIM_KEYS), [])
    columns = _columns(headings, given_units, keys)
    try:
        header = find_header(text, name, columns)
    except InputError as error:
        raise InputError(f"{error} {_HOW_TO_NAME}" if text.strip() else str(error)) from None
    table = parse_table(text, name, columns, is_foreign=True)
    tracks = Tracks(name, "a table", pd.DataFrame(table.columns | {"line": table.lines}))
    for near, column in near_misses(header, columns):
        tracks.doubts.append(
            f"The column '{near}' was not read. If it is the {column.name}, add "
            f"`--column {column.name}={near}`, and its unit with `--unit`."
        )
    if keys:
        _as_ngsim(tracks, columns)
    return tracks


def _check_options(headings: Mapping[str, str], given_units: Mapping[str, str]) -> None:
    names = [column.name for column in _USUAL]
    with_units = [column.name for column in _USUAL if column.dimension]
    for option, given, known in (
        ("--column", headings, names),
        ("--unit", given_units, with_units),
    ):
        for key in given:
            if key not in known:
                raise InputError(f"{option}: '{key:.60}' is not known. {suggestion(key, known)}")
    claimed = [heading_key(heading) for heading in headings.values() if heading]
    if len(set(claimed)) < len(claimed):
        raise InputError("--column: one column is given two meanings. Give each its own.")


def _columns(
    headings: Mapping[str, str], given_units: Mapping[str, str], ngsim_keys: list[str]
) -> list[Column]:
    claimed = {heading_key(heading) for heading in headings.values()}
    columns = []
    for column in _USUAL:
        heading, unit = headings.get(column.name), given_units.get(column.name, "")
        if heading == "" and not column.required:
            continue
        for known, its_unit in _NGSIM.get(column.name, ()):
            key = heading_key(known)
            if key in ngsim_keys and (
                key == heading_key(heading) if heading else key not in claimed
            ):
                heading, unit = heading or known, unit or its_unit
                break
        if heading:
            has_gaps = column.has_gaps or not column.required
            column = column._replace(headings=(heading,), required=True, has_gaps=has_gaps)
        else:
            usual = column.names
            free = tuple(word for word in usual if heading_key(word) not in claimed)
            if not free and column.required:
                raise InputError(f"--column: no column is left for {column.name}. Name that too.")
            if not free:
                continue
            column = column._replace(headings=free)
        columns.append(column._replace(unit=unit))
    return columns


def _as_ngsim(tracks: Tracks, columns: list[Column]) -> None:
    tracks.kind, tracks.locates_front = "NGSIM", True
    if any(column.name == "y" and column.keys == ["localx"] for column in columns):
        tracks.samples["y"] *= -1  # NGSIM measures to the right, and avsim to the left.
    tracks.samples["time"] = tracks.samples["time"].round(3)
    read = ", ".join(f"{column.label} in {column.unit}" for column in columns if column.unit)
    tracks.notes.append(f"NGSIM's columns were read as follows: {read}.")
