"""The one reader of users' tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._errors import InputError
from avsim._input.scales import Scales
from avsim._input.table.cells import Cells, matches, read_cells
from avsim._input.table.containers import check_rows, table_text
from avsim._input.table.header import (
    Column,
    Header,
    check_unknown,
    find_header,
    has_header,
    positions,
)
from avsim._input.table.numbers import read_clock_times, read_numbers
from avsim._input.units import TIME, Dimension, to_si, unit_factor

__all__ = ["Column", "Table", "labels", "parse_table", "read_table"]


@dataclass(frozen=True)
class Table:
    """The columns that a file has, numbers in SI, and the line on which each row stands."""

    columns: dict[str, NDArray[Any]]
    lines: Ints
    with_units: set[str]  # The columns whose unit the file or the caller stated.

    def __len__(self) -> int:
        return self.lines.size


def read_table(
    source: bytes | Path, name: str, columns: Sequence[Column], scales: Scales | None = None
) -> Table:
    """Read `columns` from a table that has at least one row. Messages call it `name`.

    Text comes as int64 if every cell is a plain integer. An empty cell of an optional column is
    NaN or "". With `scales`, a column that names no unit is dimensionless.
    """
    text = table_text(source, name, lambda head: has_header(head, columns))
    header = find_header(text, name, columns)
    check_unknown(header, name, columns)
    return parse_table(text, name, header, columns, scales)


def parse_table(
    text: str, name: str, header: Header, columns: Sequence[Column], scales: Scales | None = None
) -> Table:
    """`read_table` for the text below a known `header`, which may name other columns too."""
    check_rows(text.count("\n"), name)
    found = positions(header, name, columns)
    cells = read_cells(text, name, header, list(dict.fromkeys(found.values())))
    units = {at: header.unit(at) for column, at in found.items() if column.dimension}
    if below := _units_row(cells, found, units):
        units, cells = below, cells.keep(np.arange(cells.lines.size) > 0)
    if not cells.lines.size:
        raise InputError(f"{name} has no rows below its header on line {header.line}. Add some.")
    values = {}
    with_units = {column.name for column, at in found.items() if column.unit or units.get(at)}
    for column, at in list(found.items()):
        if column.dimension is TIME and (seconds := read_clock_times(cells, at)) is not None:
            values[column.name] = seconds
            with_units.add(column.name)
            del found[column]
    numbers = read_numbers(cells, [at for column, at in found.items() if column.dimension])
    for column, at in found.items():
        is_empty = (
            np.isnan(numbers[at]) if column.dimension else pc.equal(cells.text[at], "").to_numpy()
        )
        if column.required and not column.has_gaps and is_empty.any():
            raise cells.error(at, is_empty.argmax(), "no value. Fill it in, or remove the row.")
        try:
            values[column.name] = (
                _in_si(numbers[at], column, units[at], scales)
                if column.dimension
                else labels(cells.text[at])
            )
        except InputError as error:
            place = f"{name}, line {header.line}, column '{header.headings[at][:60]}'"
            raise InputError(f"{place}: {error}") from None
    return Table(values, cells.lines, with_units)


def _units_row(
    cells: Cells, found: dict[Column, int], in_header: dict[int, str]
) -> dict[int, str] | None:
    """Each column's unit, if the first row holds units and no numbers."""
    if not cells.lines.size:
        return None
    units = {}
    for column, at in found.items():
        if column.dimension:
            units[at] = cells.text[at][0].as_py().strip("[]() -–—")
            try:
                unit_factor(units[at] or column.dimension.si, column.dimension)
            except InputError:
                return None
    for at, unit in units.items():
        if unit and in_header[at] and unit != in_header[at]:
            raise cells.error(at, 0, "{} is not the unit in the header. Keep one of them.")
    is_marked = any(cells.text[at][0].as_py() for at in units)  # A dash says "no unit".
    return {at: units[at] or in_header[at] for at in units} if is_marked else None


def _in_si(numbers: Floats, column: Column, unit: str, scales: Scales | None) -> Floats:
    assert column.dimension
    factors = [unit_value(given, column.dimension) for given in (unit, column.unit) if given]
    if len(factors) == 2 and not np.isclose(factors[0], factors[1], rtol=1e-12, atol=0):
        raise InputError(f"the file says {unit}, but --unit says {column.unit}. Drop one.")
    if not factors and scales:
        return scales.to_si(numbers, column.dimension)
    return numbers * (factors[0] if factors else 1.0)


def unit_value(unit: str, dimension: Dimension) -> float:
    """The SI value of a unit, which may carry a number, as in "0.1 s" or "1/15 s"."""
    factor = to_si(unit, dimension) if unit[0] in "0123456789." else unit_factor(unit, dimension)
    if factor <= 0 or unit.replace(".", "").isdigit():
        raise InputError(f"'{unit[:60]}' is not a unit. Use one such as {dimension.common}.")
    return factor


def labels(text: pa.ChunkedArray) -> NDArray[Any]:
    """Integers if all are written as such, so that "007" and "7" stay apart; otherwise text."""
    distinct = pc.unique(text)
    # The apostrophe is how a CSV file keeps a spreadsheet from reading the cell as a formula.
    found = pa.chunked_array([pc.replace_substring_regex(distinct, r"^'([-=+@])", r"\1")])
    if matches(found, r"0|-?[1-9]\d{0,17}").all():
        found = found.cast(pa.int64())
    return found.to_numpy()[pc.index_in(text, distinct).to_numpy()]
