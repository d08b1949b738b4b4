"""What avsim knows of the tables of one program or data set."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from avsim._input.table.header import Column, Header
from avsim._input.table.reader import unit_value
from avsim._input.units import Dimension
from avsim._storage.importers.tracks import Request, Tracks


def column(name: str, dimension: Dimension | None, *headings: str, unit: str = "") -> Column:
    """A column of a format. Its `unit` holds unless the file or the user states another."""
    return Column(name, dimension, required=False, headings=headings, unit=unit)


@dataclass
class Reading:
    """A table that has been parsed, for its format to interpret."""

    request: Request
    text: str
    header: Header
    tracks: Tracks
    own: dict[str, Column]  # The columns that were read as the format defines them.
    with_units: set[str]  # Those whose unit the file or the user stated.
    assumed: dict[str, str] = field(default_factory=dict)  # The units that the others were given.

    def assume(self, name: str, unit: str) -> None:
        """Take one of the format's own columns to be in `unit`, unless its unit was stated."""
        if name not in self.own or name in self.with_units:
            return
        if dimension := self.own[name].dimension:
            before = unit_value(self.assumed.get(name, dimension.si), dimension)
            factor = unit_value(unit, dimension) / before
            self.tracks.samples[name] *= factor
            self.tracks.clock = self.tracks.clock * (factor if name == "time" else 1)
            self.assumed[name] = unit


@dataclass(frozen=True)
class TableFormat:
    """A kind of table with a row for each vehicle and time."""

    kind: str
    # Its header among the first rows of a file, or None for a file of another kind.
    find: Callable[[Sequence[Header]], Header | None]
    # Of those with one name, the first that is present counts. They come before the usual names.
    columns: Sequence[Column] = ()
    finish: Callable[[Reading], None] = lambda reading: None
    # A column from which `finish` works out a required one, and the name of that.
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    choices: Sequence[str] = ()  # What `finish` lets --keep choose, beside the file's columns.


def first_with(rows: Iterable[Header], *alternatives: str) -> Header | None:
    """The first row that has all the keys, which spaces part, of one of the `alternatives`."""
    wanted = [set(keys.split()) for keys in alternatives]
    return next((row for row in rows if any(keys <= set(row.keys) for keys in wanted)), None)
