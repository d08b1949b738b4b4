"""Recognises a file of trajectories by its contents."""

from avsim._errors import InputError
from avsim._input.table.containers import table_text
from avsim._input.table.header import Header, has_header, possible_headers
from avsim._storage.importers.chennai import CHENNAI
from avsim._storage.importers.highd import HIGHD, HIGHD_RELATIVES
from avsim._storage.importers.long_table import read_long_table, usual_columns
from avsim._storage.importers.ngsim import NGSIM
from avsim._storage.importers.openacc import openacc_header, read_openacc
from avsim._storage.importers.sumo import SUMO_TABLE, is_xml, read_fcd
from avsim._storage.importers.table_format import TableFormat
from avsim._storage.importers.tracks import Request, Tracks
from avsim._storage.importers.vissim import VISSIM

_FORMATS = (VISSIM, SUMO_TABLE, HIGHD, HIGHD_RELATIVES, CHENNAI, NGSIM)


def read_tracks(request: Request) -> Tracks:
    """Read SUMO's XML, OpenACC, or a table with a row for each vehicle and time."""
    name = str(request.path)
    if is_xml(request.path):
        _refuse_options(request, "SUMO's FCD XML")
        return read_fcd(request.path)

    def fits(head: str) -> bool:
        is_known = _recognised(head) or openacc_header(head)
        return bool(is_known) or has_header(head, usual_columns(request))

    text = table_text(request.path, name, fits)
    if not request.columns and (header := openacc_header(text)):
        _refuse_options(request, "OpenACC")
        return read_openacc(text, name, header, request.length)
    return read_long_table(text, request, _recognised(text))


def _recognised(text: str) -> tuple[TableFormat, Header] | None:
    rows = list(possible_headers(text))
    return next(((form, header) for form in _FORMATS if (header := form.find(rows))), None)


def _refuse_options(request: Request, kind: str) -> None:
    given = {"--column": request.columns, "--unit": request.units, "--keep": request.keep}
    if options := " and ".join(option for option, value in given.items() if value):
        raise InputError(f"{request.path}: {kind} is read whole, in its own units. Drop {options}.")
