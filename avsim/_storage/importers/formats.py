"""Recognises a file of trajectories by its contents."""

from collections.abc import Mapping
from pathlib import Path

from avsim._errors import InputError
from avsim._input.table.reader import table_text
from avsim._storage.importers.long_table import read_long_table
from avsim._storage.importers.openacc import openacc_vehicles, read_openacc
from avsim._storage.importers.sumo import is_xml, read_fcd
from avsim._storage.importers.tracks import Tracks


def read_tracks(
    path: Path, columns: Mapping[str, str], units: Mapping[str, str], length: float | None
) -> Tracks:
    """Read SUMO's FCD, OpenACC or a long table. `length` is for vehicles that have none."""
    name = str(path)
    if is_xml(path):
        _refuse_options(name, "SUMO's FCD", columns, units)
        return read_fcd(path)
    text = table_text(path, name)
    if not columns and (count := openacc_vehicles(text)):
        _refuse_options(name, "OpenACC", columns, units)
        return read_openacc(text, name, count, length)
    return read_long_table(text, name, columns, units)


def _refuse_options(name: str, kind: str, *options: Mapping[str, str]) -> None:
    if any(options):
        raise InputError(f"{name}: {kind} has fixed names and units. Drop --column and --unit.")
