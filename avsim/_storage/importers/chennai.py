"""The trajectories of mixed traffic without lanes that were filmed in Chennai."""

from avsim._input.units import ACCELERATION, LENGTH, SPEED
from avsim._storage.importers.table_format import Reading, TableFormat, column, first_with


def _finish(reading: Reading) -> None:
    reading.tracks.position, reading.tracks.is_along_road = "front", "x" in reading.own


CHENNAI = TableFormat(
    "the Chennai data set",
    lambda rows: first_with(rows, "vehiclenumber longdistance latdistance"),
    (
        column("vehicle", None, "Vehicle Number"),
        column("x", LENGTH, "Long Distance"),
        column("y", LENGTH, "Lat Distance"),
        column("speed", SPEED, "Long Speed"),
        column("acceleration", ACCELERATION, "Long Acc"),
    ),
    _finish,
)
