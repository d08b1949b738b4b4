"""Writes a run as it goes, so that the folder opens at every moment."""

import functools
import json
import math
import os
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from avsim._controllers import CONTROLLERS
from avsim._errors import InputError
from avsim._files import new_file, prepare_folder
from avsim._frame import Frame, Incident
from avsim._scenario.gains import has_built_in_laws
from avsim._scenario.save import save_scenario
from avsim._storage import run_folder
from avsim._storage.contents import Contents, FolderContents
from avsim._storage.parts import Columns, contact_columns, frame_columns, joined, write_columns
from avsim._storage.run_folder import Header

_PACKAGES = ("avsim", "mesa", "numba", "numpy")
# What describes an earlier run in the folder, and would be taken for part of the new one.
_STALE = (run_folder.CHECKPOINT, run_folder.LAWS, "report.html", "fields.nc")


class RunWriter:
    """Holds at most one part in memory. With no folder it keeps every frame there."""

    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        header: Header,
        overwrite: bool = False,
        *,
        keep_parts: Mapping[str, int] | None = None,
    ) -> None:
        """Writing goes on after the `keep_parts` of a run that is already in the folder."""
        self.header = header
        self.parts = dict.fromkeys(run_folder.TABLES, 0) | dict(keep_parts or {})
        self.folder = None if folder is None else prepare_folder(folder, overwrite)
        self._rows = 0
        self._manifest: dict[str, Any] = {
            "format": run_folder.FORMAT,
            "status": "incomplete",
            "title": header.title,
            "versions": versions(),
            "summary": {},
            "timing": {},
            "road": header.road.model_dump(mode="json", exclude_none=True, exclude={"layout"}),
            "mass": header.mass,
            "lane_free": header.road.layout.has_width,
            "controllers": CONTROLLERS,
            "counts": header.counts,
            "simulated": header.scenario is not None,
        }
        self._buffer = Contents(self._manifest, header)
        self._lock = None if self.folder is None else _lock(self.folder)
        if self.folder is not None:
            self._begin(self.folder)

    def add_frame(self, frame: Frame, counts: Mapping[str, int] | None = None) -> None:
        """Record a frame, and the model's counts of vehicles at its time."""
        frames = len(self._buffer.index["times"])
        if self._rows >= run_folder.PART_ROWS or frames >= run_folder.PART_FRAMES:
            self.flush()
        known = [counts[name] for name in self.header.counts] if counts else []
        for key, value in (("times", float(frame.time)), ("sizes", len(frame)), ("counts", known)):
            self._buffer.index[key].append(value)
        self._buffer.held[run_folder.TRAJECTORIES].append(frame)
        self._rows += len(frame)

    def add_vehicles(self, columns: Columns) -> None:
        """Record rows of the table with a row for each vehicle."""
        self._buffer.held[run_folder.VEHICLES].append(columns)

    def add_contacts(self, incidents: Sequence[Incident]) -> None:
        """Record contacts."""
        if incidents:
            self._buffer.held[run_folder.CONTACTS].append(contact_columns(incidents))

    def flush(self) -> None:
        """Write what is held as the next part."""
        held = {table: rows for table, rows in self._buffer.held.items() if rows}
        if self.folder is None or not held:
            return
        for table, rows in held.items():
            path = run_folder.part_file(self.folder, table, self.parts[table])
            if table == run_folder.TRAJECTORIES:
                index = {key: values[: len(rows)] for key, values in self._buffer.index.items()}
                write_columns(path, frame_columns(rows), index)
            else:
                write_columns(path, joined(rows))
        parts = {table: count + (table in held) for table, count in self.parts.items()}
        # One statement, so that Ctrl-C cannot leave the same frames to be written twice.
        self.parts, self._buffer, self._rows = parts, Contents(self._manifest, self.header), 0
        self._write_manifest()

    def contents(self) -> Contents:
        """What has been recorded so far."""
        self.flush()
        return self._buffer if self.folder is None else FolderContents(self.folder, self.header)

    def finish(
        self, status: str, summary: Mapping[str, Any], timing: Mapping[str, float]
    ) -> Contents:
        """Write the rest, and say how the run ended."""
        try:
            self.flush()
            self._manifest |= {"status": status, "summary": dict(summary), "timing": dict(timing)}
            if self.folder is not None:
                self._write_manifest()
                if status != "incomplete":
                    (self.folder / run_folder.CHECKPOINT).unlink(missing_ok=True)
            return self.contents()
        finally:
            self.close()

    def close(self) -> None:
        """Let others write to the folder."""
        if self._lock is not None:
            self._lock.release()

    def _begin(self, folder: Path) -> None:
        is_new = not any(self.parts.values())
        if is_new and (folder / run_folder.MANIFEST).exists():
            for name in _STALE:
                (folder / name).unlink(missing_ok=True)
        self._write_manifest()
        for table, count in self.parts.items():
            first_new = run_folder.part_file(folder, table, count).name
            for path in (folder / table).glob("part-*.parquet"):
                if path.name >= first_new:
                    path.unlink()
        for draft in [*folder.glob(".draft-*"), *folder.glob("*/.draft-*")]:
            draft.unlink()
        if is_new and self.header.scenario is not None:
            save_scenario(self.header.scenario, folder / run_folder.SCENARIO, overwrite=True)
            _write_laws(folder, self.header)

    def _write_manifest(self) -> None:
        assert self.folder is not None
        manifest = _finite(self._manifest | {"parts": self.parts})
        with new_file(self.folder / run_folder.MANIFEST, overwrite=True) as draft:
            draft.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


@functools.cache
def versions() -> dict[str, str]:
    """The versions of Python and of the packages that decide a result."""
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return packages | {"python": platform.python_version()}


def _lock(folder: Path) -> filelock.BaseFileLock:
    lock = filelock.FileLock(folder / run_folder.LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another process is writing to '{folder}'. Wait for it, or choose another folder."
        ) from None
    return lock


def _write_laws(folder: Path, header: Header) -> None:
    """A user's laws are stored as tables, so that opening the run needs none of their code."""
    if header.laws is not None and not has_built_in_laws(header.laws.controller):
        with new_file(folder / run_folder.LAWS, overwrite=True) as draft:
            np.savez(
                draft, viscosity=header.laws.viscosity_pieces, pressure=header.laws.pressure_pieces
            )


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
