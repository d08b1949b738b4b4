"""SUMO's floating car data (FCD) on a straight road, read as a stream."""

import gzip
import math
import zlib
from array import array
from pathlib import Path
from typing import IO, Any, NoReturn
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyarrow as pa

from avsim import _limits
from avsim._errors import InputError
from avsim._input.table.reader import labels
from avsim._input.text import evident_encoding
from avsim._storage.importers.tracks import Tracks

_NUMBERS = ("x", "y", "angle", "speed", "acceleration")
_CHUNK = 1 << 20
_LONGEST_TAG = 8 * _CHUNK
_WIDEST_ROAD = 60.0  # m


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_packed else path.open("rb")


def is_xml(path: Path) -> bool:
    """Whether a file, which may be gzipped, begins with a tag."""
    try:
        if not path.is_file():
            return False
        with _open(path) as file:
            head = file.read(4096)
    except (OSError, EOFError, zlib.error):
        return False
    return (
        head.decode(evident_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")[:1] == "<"
    )


def read_fcd(path: Path) -> Tracks:
    """Read the vehicles of an FCD file, with x along the road and y to the left of it."""
    reader = _Reader(str(path))
    try:
        with _open(path) as file:
            reader.read(file)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)}). If SUMO "
            "was interrupted, let it run to its end; if the file was edited, save it as UTF-8."
        ) from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}. Write or copy it again.") from None
    samples = _along_the_road(reader.samples(), str(path))
    return Tracks(str(path), "SUMO FCD", samples, locates_front=True, clock=np.array(reader.clock))


class _Reader:
    """Keeps the numbers of each vehicle element, and builds no tree."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.clock = array("d")
        self._numbers = array("d")  # Rows of time, vehicle, line and _NUMBERS.
        self._ids: dict[str, int] = {}
        self._depth = 0

    def read(self, file: IO[bytes]) -> None:
        chunk, size = file.read(_CHUNK), 0
        encoding = (evident_encoding(chunk) or "").replace("-le", "le").replace("-be", "be")
        self._parser = parser = expat.ParserCreate(encoding or None)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        # Entities can be declared only in a document type, so none is ever expanded.
        parser.StartDoctypeDeclHandler = self._doctype
        while chunk:
            size += len(chunk)
            rows = len(self._numbers) // (3 + len(_NUMBERS))
            remedy = "Record less often, with SUMO's --device.fcd.period."
            _limits.check_limit(size, 10 * _limits.TABLE_BYTES, f"The bytes in {self.name}", remedy)
            _limits.check_limit(rows, _limits.ROWS_IN_MEMORY, f"The rows of {self.name}", remedy)
            _limits.check_limit(len(self.clock), _limits.FRAMES, f"Steps in {self.name}", remedy)
            self._parse(chunk)
            if size - parser.CurrentByteIndex > _LONGEST_TAG:
                self._refuse("a tag or comment runs on for megabytes. Close it.")
            chunk = file.read(_CHUNK)
        parser.Parse(b"", True)

    def _parse(self, chunk: bytes) -> None:
        try:
            self._parser.Parse(chunk)
        except InputError:
            raise
        except (LookupError, ValueError):
            self._refuse("the declared encoding cannot be read. Save the file as UTF-8.")

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self._parser.CurrentLineNumber}: {problem}")

    def _doctype(self, *_: object) -> None:
        self._refuse("FCD has no DOCTYPE, and avsim expands no entities. Remove it.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if tag == "vehicle" and self._depth == 3 and self.clock:
            if not ("id" in attributes and "x" in attributes and "y" in attributes):
                self._refuse("a vehicle lacks id, x or y. Add them to --fcd-output.attributes.")
            vehicle = self._ids.setdefault(attributes["id"], len(self._ids))
            self._numbers.extend((self.clock[-1], vehicle, self._parser.CurrentLineNumber))
            self._numbers.extend([self._number(attributes, key) for key in _NUMBERS])
        elif tag == "timestep":
            self.clock.append(self._seconds(attributes.get("time", "")))
        elif self._depth == 1 and tag != "fcd-export":
            self._refuse(f"<{tag[:60]}> is not FCD. Write that with: sumo --fcd-output FILE.")
        elif self._depth > _limits.NESTING:
            self._refuse(f"tags nest more than {_limits.NESTING} deep. Check that this is FCD.")

    def _end(self, tag: str) -> None:
        self._depth -= 1

    def _number(self, attributes: dict[str, str], key: str) -> float:
        if key not in attributes:
            return math.nan
        try:
            number = float(attributes[key])
        except ValueError:
            number = math.nan
        if not abs(number) < 1e30:
            self._refuse(f"{key}={attributes[key][:60]!r} is not a finite number. Correct it.")
        return number

    def _seconds(self, text: str) -> float:
        """Seconds, or [days:]hours:minutes:seconds as --human-readable-time writes them."""
        parts = [self._number({"time": part}, "time") for part in text.split(":", 3)]
        return sum(
            part * unit for part, unit in zip(parts[::-1], (1, 60, 3600, 86400), strict=False)
        )

    def samples(self) -> pd.DataFrame:
        if not self._ids:
            raise InputError(f"{self.name} holds no vehicles. Check SUMO's routes and times.")
        names = ["time", "vehicle", "line", *_NUMBERS]
        samples = pd.DataFrame(np.frombuffer(self._numbers).reshape(-1, len(names)), columns=names)
        ids = labels(pa.chunked_array([list(self._ids)]))
        samples["vehicle"] = ids[samples["vehicle"].to_numpy(int)]
        return samples.astype({"line": int})


def _along_the_road(samples: pd.DataFrame, name: str) -> pd.DataFrame:
    """Turn the network's coordinates so that traffic moves along x."""
    place = samples["x"].to_numpy() + 1j * samples["y"].to_numpy()
    # SUMO's angle is in degrees, clockwise from north.
    heading = np.exp(1j * np.radians(90 - samples.pop("angle").to_numpy()))
    by_vehicle = samples.groupby("vehicle", sort=False)
    moves = by_vehicle["x"].diff().to_numpy() + 1j * by_vehicle["y"].diff().to_numpy()
    driven = (by_vehicle["time"].diff() * samples["speed"]).sum()
    if np.nansum(np.abs(moves)) < 1e-3 * driven:
        raise InputError(f"{name}: x and y are not in metres. Run SUMO without --fcd-output.geo.")
    direction = _usual_direction(heading if np.isfinite(heading).any() else moves)
    place, heading = place / direction, heading / direction
    if np.ptp(place.imag) > _WIDEST_ROAD or (heading.real < 0).any():
        raise InputError(
            f"{name}: the vehicles are not on one straight road in one direction. Keep such a "
            "stretch with SUMO's --fcd-output.filter-edges.input-file."
        )
    return samples.assign(x=place.real, y=place.imag, heading=np.angle(heading))


def _usual_direction(vectors: np.ndarray) -> complex:
    """The median direction, which changes of lane do not bend, as a complex number of size 1."""
    vectors = vectors[np.abs(vectors) > 0]
    if not vectors.size:
        return 1.0
    mean = np.exp(1j * np.angle(vectors.sum()))
    return complex(np.round(mean * np.exp(1j * np.median(np.angle(vectors / mean))), 14))
