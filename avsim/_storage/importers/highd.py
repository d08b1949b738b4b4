"""The drone recordings of highD, and of its relatives inD, rounD, exiD and uniD."""

import re
from collections.abc import Sequence

import numpy as np

from avsim._errors import InputError
from avsim._input.table.containers import table_text
from avsim._input.table.header import Column, Header, find_header
from avsim._input.table.reader import parse_table
from avsim._input.units import ACCELERATION, ANGLE, LENGTH, RATE, SPEED, TIME
from avsim._storage.importers.table_format import Reading, TableFormat, column, first_with

_CREEPING = 1.0  # m/s. The direction of a slower velocity is mostly noise.
_SHARED = (
    column("time", TIME, "time", "frame"),
    column("x velocity", SPEED, "xVelocity"),
    column("y velocity", SPEED, "yVelocity"),
    column("x acceleration", ACCELERATION, "xAcceleration"),
    column("y acceleration", ACCELERATION, "yAcceleration"),
)


def _find_highd(rows: Sequence[Header]) -> Header | None:
    boxes = "frame id x y width height"
    header = first_with(rows, f"{boxes} xvelocity", f"{boxes} laneid")
    return header if header and "length" not in header.keys else None


def _finish_highd(reading: Reading) -> None:
    tracks = reading.tracks
    tracks.position, tracks.y_sign = "corner", -1
    if "orientation" in reading.header.keys:
        tracks.doubts.append(
            "This file has more columns than highD's. If its x and y are the centre of the body "
            "and not a corner, add `--position centre`."
        )
    _finish(reading)


def _finish_relative(reading: Reading) -> None:
    tracks = reading.tracks
    if "length" in reading.own and (has_no_size := tracks.samples["length"] == 0).any():
        if has_no_size.all():
            raise InputError(f"{tracks.name} holds no vehicle with a length. Choose another file.")
        count = tracks.samples["vehicle"][has_no_size].nunique()
        tracks.notes.append(
            f"Pedestrians and cyclists, who have no size, were left out: {count:,}."
        )
        tracks.samples = tracks.samples[~has_no_size].reset_index(drop=True)
    _finish(reading)


def _finish(reading: Reading) -> None:
    reading.tracks.has_both_directions = True
    if "time" in reading.own and reading.own["time"].label == "frame":
        reading.assume("time", f"1/{_frame_rate(reading):.10g} s")
    samples = reading.tracks.samples
    velocity, acceleration = (
        np.asarray(samples.pop(f"x {name}") if f"x {name}" in samples else np.nan)
        + 1j * np.asarray(samples.pop(f"y {name}") if f"y {name}" in samples else 0.0)
        + np.zeros(len(samples))
        for name in ("velocity", "acceleration")
    )
    heading = np.where(np.abs(velocity) > _CREEPING, np.angle(velocity), np.nan)
    pointing = samples.assign(pointing=heading).groupby("vehicle")["pointing"]
    pointing = pointing.ffill().fillna(pointing.bfill()).to_numpy()
    along = (acceleration * np.exp(-1j * pointing)).real
    if "speed" in samples and np.isnan(velocity).all():  # The user has named xVelocity the speed.
        along = acceleration.real
    for name, values in {"speed": abs(velocity), "heading": heading, "acceleration": along}.items():
        if name not in samples and name not in reading.request.columns:
            samples[name] = values


def _frame_rate(reading: Reading) -> float:
    """That in the NN_recordingMeta.csv beside NN_tracks.csv, or else the usual 25 Hz."""
    path = reading.request.path
    beside = path.parent / re.sub(r"tracks\..*", "recordingMeta.csv", path.name)
    if beside == path or not beside.is_file() or "time" in reading.with_units:
        return 25.0
    name, wanted = str(beside), [Column("frameRate", RATE)]
    text = table_text(beside, name, lambda head: True)
    rate = parse_table(text, name, find_header(text, name, wanted), wanted).columns["frameRate"][0]
    if not 0.01 <= rate <= 10_000:
        raise InputError(
            f'{beside}: frameRate is {rate:g}. Correct it, or add --unit "time=1/25 s".'
        )
    return float(rate)


HIGHD = TableFormat(
    "highD",
    _find_highd,
    # The sizes are those of a box in the picture, on a road that runs from side to side.
    (*_SHARED, column("length", LENGTH, "width"), column("width", LENGTH, "height")),
    _finish_highd,
)
HIGHD_RELATIVES = TableFormat(
    "inD, rounD, exiD or uniD",
    lambda rows: first_with(rows, "trackid frame xcenter ycenter"),
    (
        *_SHARED,
        column("x", LENGTH, "xCenter"),
        column("y", LENGTH, "yCenter"),
        column("heading", ANGLE, "heading", unit="deg"),
        column("acceleration", ACCELERATION, "lonAcceleration"),
        column("length", LENGTH, "length"),
    ),
    _finish_relative,
)
