"""Frames and columns in Parquet files."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from avsim._files import new_file
from avsim._frame import FRAME_COLUMNS, Frame, Incident

Columns = dict[str, NDArray[Any]]
# The file's metadata lists its frames, as a frame with no vehicles has no rows.
_INDEX = b"avsim.frames"


def joined(tables: Sequence[Mapping[str, NDArray[Any]]]) -> Columns:
    """The rows of tables with equal columns, one after the other."""
    if len(tables) == 1:
        return dict(tables[0])
    names = tables[0] if tables else ()
    return {name: np.concatenate([table[name] for table in tables]) for name in names}


def frame_columns(frames: Sequence[Frame]) -> Columns:
    """Frames as one long table."""
    times = np.repeat([frame.time for frame in frames], [len(frame) for frame in frames])
    names = FRAME_COLUMNS + ("guarded",) * any(frame.guarded is not None for frame in frames)
    return {"time": times.astype(float, copy=False)} | joined(
        [{name: getattr(frame, name) for name in names} for frame in frames]
    )


def contact_columns(incidents: Sequence[Incident]) -> Columns:
    """Contacts as a table. One that left the road is its own `other`."""
    places = np.array([incident[:3] for incident in incidents], dtype=float).reshape(-1, 3)
    ids = [(incident.vehicles[0], incident.vehicles[-1]) for incident in incidents]
    kind = object if ids and isinstance(ids[0][0], str) else np.int64
    columns = *places.T.copy(), *np.array(ids, dtype=kind).reshape(-1, 2).T.copy()
    return dict(zip(("time", "x", "y", "vehicle", "other"), columns, strict=True))


def write_columns(path: Path, columns: Columns, index: Mapping[str, Any] | None = None) -> None:
    """Write a whole file or none."""
    arrays = {name: _to_arrow(column) for name, column in columns.items()}
    # Columns that cannot hold nulls, and have no dictionary, are written twice as fast.
    fields = [pa.field(name, array.type, bool(array.null_count)) for name, array in arrays.items()]
    schema = pa.schema(fields, {_INDEX: json.dumps(index)} if index else None)
    table = pa.table(arrays, schema=schema)
    with new_file(path, overwrite=True) as draft, draft.open("wb") as file:
        pq.write_table(table, file, use_dictionary=False, write_statistics=["time"])


def read_columns(path: Path, names: Sequence[str] = ()) -> Columns:
    """The columns of a file: those with these `names`, or else all."""
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        # One at a time and copied out, as Arrow keeps the memory that it has once used.
        return {
            name: np.array(parquet.read([name], use_threads=False)[name].to_numpy())
            for name in names or parquet.schema_arrow.names
        }


def read_index(path: Path) -> dict[str, Any]:
    """The times, sizes and counts of the frames in a file."""
    with path.open("rb") as file:
        return json.loads(pq.read_schema(file).metadata[_INDEX])


def _to_arrow(column: NDArray[Any]) -> Any:
    if column.dtype == object or column.dtype.kind == "U":
        return pa.array(column.tolist(), type=pa.string())
    return pa.array(column)
