"""The frames and tables of a run, from its folder or from memory."""

import contextlib
import functools
import json
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from avsim import _limits
from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS
from avsim._errors import InputError
from avsim._frame import FIXED_CODES, FRAME_COLUMNS, Frame
from avsim._input.named_files import read_bytes
from avsim._laws.viscosity import built_in_pieces
from avsim._layout import Layout
from avsim._scenario.gains import GainsInForce, gains_of, has_built_in_laws
from avsim._scenario.load import load_scenario
from avsim._scenario.road import Road
from avsim._scenario.schema import Scenario
from avsim._storage import run_folder
from avsim._storage.parts import Columns, joined, read_columns, read_index
from avsim._storage.run_folder import Header


class Contents(Protocol):
    """Where a `Recording` gets its data."""

    folder: Path | None
    manifest: dict[str, Any]
    header: Header
    times: Floats
    sizes: list[int]
    counts: list[list[int]]

    def frame(self, index: int) -> Frame: ...

    def vehicles(self) -> Columns: ...


class MemoryContents:
    """A run that has no folder."""

    def __init__(
        self,
        manifest: dict[str, Any],
        header: Header,
        frames: list[Frame],
        counts: list[list[int]],
        vehicles: list[Columns],
    ) -> None:
        self.folder: Path | None = None
        self.manifest, self.header, self.counts = manifest, header, counts
        self.times = np.array([frame.time for frame in frames], dtype=float)
        self.sizes = [len(frame) for frame in frames]
        self._frames, self._vehicles = frames, vehicles

    def frame(self, index: int) -> Frame:
        return self._frames[index]

    def vehicles(self) -> Columns:
        return joined(self._vehicles)


class FolderContents:
    """A run folder, of which at most two parts are in memory."""

    def __init__(self, folder: str | os.PathLike[str], header: Header | None = None) -> None:
        self._folder = Path(folder)
        self.folder: Path | None = self._folder
        self.manifest = read_manifest(self._folder)
        self.sizes: list[int] = []
        self.counts: list[list[int]] = []
        self._places: list[tuple[Path, int]] = []  # Each frame's file and first row.
        times = []
        with _reading(self._folder / run_folder.MANIFEST):
            self.header = header or _header(self._folder, self.manifest)
            self._names = tuple(self.manifest.get("controllers", FIXED_CODES))
            files = self._files(run_folder.TRAJECTORIES)
        for path in files:
            with _reading(path):
                index = read_index(path)
                self._places += [
                    (path, row) for row in np.cumsum([0, *index["sizes"][:-1]]).tolist()
                ]
                times += index["times"]
                self.sizes += index["sizes"]
                self.counts += index["counts"]
        self.times = np.array(times, dtype=float)
        self._read = functools.lru_cache(maxsize=2)(self._columns)

    def frame(self, index: int) -> Frame:
        path, first = self._places[index]
        with _reading(path):
            if self.sizes[index] >= run_folder.PART_ROWS:  # No other frame needs its part.
                columns = {name: column[first:] for name, column in self._columns(path).items()}
            else:
                rows = slice(first, first + self.sizes[index])
                columns = {name: column[rows].copy() for name, column in self._read(path).items()}
            return Frame(self.times.item(index), *(columns[name] for name in FRAME_COLUMNS))

    def vehicles(self) -> Columns:
        with _reading(self._folder / run_folder.VEHICLES):
            return joined([self._columns(path) for path in self._files(run_folder.VEHICLES)])

    def _columns(self, path: Path) -> Columns:
        """A file's columns, with the codes that its controllers have in this avsim."""
        columns = read_columns(path)
        if self._names != CONTROLLERS[: len(self._names)]:
            codes, rows = np.unique(columns["controller"], return_inverse=True)
            ours = [CONTROLLERS.index(self._names[code]) for code in codes]
            columns["controller"] = np.array(ours, dtype=np.int8)[rows]
        return columns

    def _files(self, table: str) -> list[Path]:
        count = self.manifest["parts"][table]
        _limits.check_limit(
            count, _limits.FRAMES, f"The parts of {self._folder}", "Repeat the run."
        )
        return [run_folder.part_file(self._folder, table, part) for part in range(count)]


def read_manifest(folder: Path) -> dict[str, Any]:
    """The contents of a run's run.json."""
    path = folder / run_folder.MANIFEST
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for an overlong name)
        raise InputError(
            f"'{folder}' is not a run folder: it has no {run_folder.MANIFEST}. "
            "Name the folder that `avsim run --out` wrote."
        )
    with _reading(path):
        manifest = json.loads(read_bytes(path, _limits.SCENARIO_BYTES))
        if manifest["format"] != run_folder.FORMAT:
            raise InputError(
                f"{path} has format {manifest['format']!r:.20}, and this avsim reads format "
                f"{run_folder.FORMAT}. Upgrade avsim."
            )
        kinds = {"status": str, "versions": dict, "summary": dict, "timing": dict}
        if not all(isinstance(manifest[key], kind) for key, kind in kinds.items()):
            raise ValueError("an entry has the wrong type")
    return manifest


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, EOFError, RecursionError) as error:
        raise _damaged(path, error) from None
    except (pa.ArrowException, zipfile.BadZipFile) as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    cause = str(error).partition("\n")[0][:120]
    return InputError(f"{path} is damaged or missing ({cause}). Restore it, or repeat the run.")


def _header(folder: Path, manifest: dict[str, Any]) -> Header:
    scenario = laws = None
    mass = float(manifest["mass"])
    if manifest["simulated"] and manifest["parts"][run_folder.TRAJECTORIES]:
        scenario = load_scenario(folder / run_folder.SCENARIO)
        laws = _stored_laws(folder, scenario, mass)
    arranged = Layout.PLANE if manifest["lane_free"] else Layout.SINGLE_FILE
    road = Road.model_validate(manifest["road"] | {"layout": arranged})
    return Header(str(manifest["title"]), road, mass, scenario, laws)


def _stored_laws(folder: Path, scenario: Scenario, mass: float) -> GainsInForce:
    if has_built_in_laws(scenario.controller):
        return gains_of(scenario, mass)
    with (
        _reading(folder / run_folder.LAWS),
        np.load(folder / run_folder.LAWS, allow_pickle=False) as file,
    ):
        tables = [
            np.ascontiguousarray(file[name], dtype=float) for name in ("viscosity", "pressure")
        ]
        # Kernels index these tables without checking.
        if any(table.shape != built_in_pieces("paper", 2.0).shape for table in tables):
            raise ValueError("a table has the wrong size")
    return GainsInForce(scenario.controller, mass, *tables)
