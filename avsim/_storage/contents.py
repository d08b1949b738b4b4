"""The frames and tables of a run, from its folder or from memory."""

import contextlib
import functools
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from avsim import _limits
from avsim._controllers import CONTROLLERS
from avsim._errors import InputError
from avsim._frame import FIXED_CODES, FRAME_COLUMNS, Frame, Motion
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


class Contents:
    """Where a `Recording` gets its data. A run that has no folder is all in here."""

    folder: Path | None = None

    def __init__(self, manifest: dict[str, Any], header: Header) -> None:
        self.manifest, self.header = manifest, header
        # For each frame: its time, its number of vehicles and the model's counts.
        self.index: dict[str, list[Any]] = {"times": [], "sizes": [], "counts": []}
        self.held: dict[str, list[Any]] = {table: [] for table in run_folder.TABLES}

    def frame(self, index: int) -> Frame:
        return self.held[run_folder.TRAJECTORIES][index]

    def motions(self) -> Callable[[int], Motion]:
        """Gives each frame's motion by its index, and reads nothing else. Do not write to it."""
        return lambda index: Motion._make(map(vars(self.frame(index)).get, Motion._fields))

    def table(self, name: str) -> Columns:
        return joined(self.held[name])


class FolderContents(Contents):
    """A run folder, of which at most two parts are in memory."""

    folder: Path

    def __init__(self, folder: str | os.PathLike[str], header: Header | None = None) -> None:
        self.folder = folder = Path(folder)
        manifest = read_manifest(folder)
        self._places: list[tuple[Path, int]] = []  # Each frame's file and first row.
        with _reading(folder / run_folder.MANIFEST):
            super().__init__(manifest, header or _header(folder, manifest))
            self._names = tuple(manifest.get("controllers", FIXED_CODES))
            files = self._files(run_folder.TRAJECTORIES)
        for path in files:
            with _reading(path):
                index = read_index(path)
                firsts = np.cumsum([0, *index["sizes"][:-1]]).tolist()
                self._places += [(path, row) for row in firsts]
                for key, values in self.index.items():
                    values += index[key]
        self._read = functools.lru_cache(maxsize=2)(self._columns)

    def frame(self, index: int) -> Frame:
        (path, first), size = self._places[index], self.index["sizes"][index]
        with _reading(path):
            if size >= run_folder.PART_ROWS:  # No other frame needs its part.
                columns = {name: column[first:] for name, column in self._columns(path).items()}
            else:
                rows = slice(first, first + size)
                columns = {name: column[rows].copy() for name, column in self._read(path).items()}
            arrays = {name: columns[name] for name in FRAME_COLUMNS}
            return Frame(self.index["times"][index], guarded=columns.get("guarded"), **arrays)

    def motions(self) -> Callable[[int], Motion]:
        read = functools.lru_cache(maxsize=2)(read_columns)

        def motion(index: int) -> Motion:
            (path, first), size = self._places[index], self.index["sizes"][index]
            with _reading(path):
                columns = read(path, Motion._fields).values()
                return Motion._make(column[first : first + size] for column in columns)

        return motion

    def table(self, name: str) -> Columns:
        with _reading(self.folder / name):
            return joined([self._columns(path) for path in self._files(name)])

    def _columns(self, path: Path) -> Columns:
        """A file's columns, with the codes that its controllers have in this avsim."""
        columns = read_columns(path)
        if "controller" in columns and self._names != CONTROLLERS[: len(self._names)]:
            codes, rows = np.unique(columns["controller"], return_inverse=True)
            ours = [CONTROLLERS.index(self._names[code]) for code in codes]
            columns["controller"] = np.array(ours, dtype=np.int8)[rows]
        return columns

    def _files(self, table: str) -> list[Path]:
        count = ({run_folder.CONTACTS: 0} | self.manifest["parts"])[table]
        _limits.check_limit(count, _limits.FRAMES, f"The parts of {self.folder}", "Repeat the run.")
        return [run_folder.part_file(self.folder, table, part) for part in range(count)]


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
    counts = tuple(map(str, manifest.get("counts", run_folder.COUNTS)))
    return Header(str(manifest["title"]), road, mass, scenario, laws, counts)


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
