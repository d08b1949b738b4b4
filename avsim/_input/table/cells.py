"""Cuts the rows below a header into cells of text, and remembers the line of each."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from avsim._arrays import Bools, Ints
from avsim._errors import InputError
from avsim._input.table.header import SPACES, Header

_BLANKS = " \t\n\xa0\u202f\u200b\ufeff"
_ROWS_IN_BATCH = 100_000


@dataclass(frozen=True)
class Cells:
    """Trimmed text, by the position of its column."""

    name: str
    header: Header
    text: dict[int, pa.ChunkedArray]
    lines: Ints

    def keep(self, rows: Bools) -> "Cells":
        """Those of the `rows` alone."""
        if rows.all():
            return self
        text = {position: cells.filter(rows) for position, cells in self.text.items()}
        return Cells(self.name, self.header, text, self.lines[rows])

    def error(self, position: int, row: int | np.integer, problem: str) -> InputError:
        """An error that names a cell's place. `problem` has {} where the cell is to be quoted."""
        cell = repr(self.text[position][int(row)].as_py()[:60])
        place = f"line {self.lines[row]}, column '{self.header.headings[position][:60]}'"
        return InputError(f"{self.name}, {place}: {problem.replace('{}', cell)}")


def matches(cells: pa.ChunkedArray, pattern: str) -> Bools:
    """Which cells match a regular expression in full."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy()


def read_cells(text: str, name: str, header: Header, wanted: list[int]) -> Cells:
    """The cells of the `wanted` columns, in every row that has something in one of them."""
    start = 0
    for _ in range(header.line):
        start = text.find("\n", start) + 1 or len(text)
    body = text[start:].rstrip("\n")
    columns, lines = _regular(body, header, wanted) or _irregular(body, name, header, wanted)
    trimmed = [pc.utf8_trim(cells, _BLANKS) for cells in columns]
    is_filled = np.zeros(lines.size, dtype=bool)
    for cells in trimmed:
        is_filled |= pc.not_equal(cells, "").to_numpy()
    return Cells(name, header, dict(zip(wanted, trimmed, strict=True)), lines).keep(is_filled)


def _regular(
    body: str, header: Header, wanted: list[int]
) -> tuple[list[pa.ChunkedArray], Ints] | None:
    """Arrow's fast reader, for a table with one full row on each line; otherwise None."""
    if header.delimiter == SPACES or ('"' in body and ' "' in body) or _has_comment(body):
        return None
    names = [str(position) for position in range(len(header.headings))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[position] for position in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    return table.columns, header.line + 1 + np.arange(table.num_rows)


def _has_comment(body: str) -> bool:
    return "#" in body and (body.startswith("#") or "\n#" in body)


def _irregular(
    body: str, name: str, header: Header, wanted: list[int]
) -> tuple[list[pa.ChunkedArray], Ints]:
    """Row by row, for short rows, comments, stray delimiters and quoted line ends."""
    width = len(header.headings)
    chunks: list[list[pa.Array]] = [[] for _ in wanted]
    batch: list[list[str]] = []
    lines = []

    def store() -> None:
        for chunk, position in zip(chunks, wanted, strict=True):
            chunk.append(pa.array([row[position] for row in batch], pa.string()))
        batch.clear()

    for line, row in _rows(body, name, header):
        if not row or _is_comment(row):
            continue
        if len(row) != width:
            _check_width(row, f"{name}, line {line}", header)
            row += [""] * (width - len(row))
        batch.append(row)
        lines.append(line)
        if len(batch) == _ROWS_IN_BATCH:
            store()
    store()
    return [pa.chunked_array(chunk) for chunk in chunks], np.array(lines, dtype=np.int64)


def _is_comment(row: list[str]) -> bool:
    """Whether a row is a remark. "#7" before further cells is a vehicle's id."""
    return row[0].startswith("#") and (row[0][1:2] in ("", " ", "#") or not any(row[1:]))


def _rows(body: str, name: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    line = header.line + 1
    if header.delimiter == SPACES:
        yield from enumerate(map(str.split, io.StringIO(body)), line)
        return
    rows = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True)
    try:
        for row in rows:
            # An open quotation mark would otherwise swallow the rows after it without a word.
            if header.line + rows.line_num > line and _swallows_rows(row, header):
                raise csv.Error
            yield line, row
            line = header.line + rows.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a cell runs on too far. Close its quotation mark, or remove it."
        ) from None


def _swallows_rows(row: list[str], header: Header) -> bool:
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(header.delimiter) >= len(header.headings) - 1 for line in later_lines)


def _check_width(row: list[str], place: str, header: Header) -> None:
    width = len(header.headings)
    count = f"{place}: the row has {len(row)} cells and the header has {width}."
    if header.delimiter == SPACES:
        raise InputError(f"{count} Fill every cell, or put commas between the columns.")
    if any(cell.strip() for cell in row[width:]):
        commas = " If its numbers have decimal commas, put semicolons between the columns."
        raise InputError(f"{count} Name every column.{commas if header.delimiter == ',' else ''}")
