"""A run's data, whoever made it."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from avsim import _limits
from avsim._controllers import CONTROLLERS
from avsim._frame import Collision, Frame, Incident
from avsim._storage import run_folder
from avsim._storage.contents import Contents
from avsim._storage.parts import Columns, contact_columns, frame_columns

if TYPE_CHECKING:
    import pandas as pd


class Recording:
    """Frames are read when they are asked for. All values are SI."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        header, manifest = contents.header, contents.manifest
        self.folder, self.times = contents.folder, np.array(contents.index["times"], dtype=float)
        self.title, self.road, self.mass = header.title, header.road, header.mass
        self.is_lane_free, self.scenario = header.road.layout.has_width, header.scenario
        self._laws = header.laws
        self._has_contacts = "counts" in manifest  # Earlier versions looked for no corners.
        self.status: str = manifest["status"]
        self.summary: dict[str, Any] = manifest["summary"]
        self.timing: dict[str, float] = manifest["timing"]
        self.versions: dict[str, str] = manifest["versions"]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.title!r}: {self.status}, {self.times.size} frames>"

    @property
    def collision(self) -> Collision | None:
        """The collision that ended the run, if one did."""
        found = self.summary.get("collision")
        return Collision(found["time"], tuple(found["vehicles"])) if found else None

    def frame(self, index: int) -> Frame:
        """The vehicles at `times[index]`, as arrays."""
        return self._contents.frame(index)

    def frames(self) -> Iterator[Frame]:
        """Every frame in turn, in bounded memory."""
        return map(self.frame, range(self.times.size))

    @cached_property
    def trajectories(self) -> "pd.DataFrame":
        """A row for each vehicle at each recorded time."""
        rows, remedy = sum(self._contents.index["sizes"]), "Go through frames() instead."
        _limits.check_limit(rows, _limits.ROWS_IN_MEMORY, "The rows of the trajectories", remedy)
        return _table(frame_columns(list(self.frames())))

    @cached_property
    def _vehicle_columns(self) -> Columns:
        """`vehicles` as arrays."""
        return self._contents.table(run_folder.VEHICLES)

    @cached_property
    def vehicles(self) -> "pd.DataFrame":
        """A row for each vehicle: when it came and went, and its extremes."""
        return _table(self._vehicle_columns)

    @cached_property
    def _contact_columns(self) -> Columns:
        """`contacts` as arrays. A folder from before they were stored knows of no place."""
        found = self.collision
        known = [Incident(found.time, np.nan, np.nan, found.vehicles)] if found else []
        return self._contents.table(run_folder.CONTACTS) or contact_columns(known)

    @cached_property
    def contacts(self) -> "pd.DataFrame":
        """A row for each contact of a simulation, at its start: time, x, y, kind, vehicle, other.

        `kind` is "collision", or "off-road" where a corner of `vehicle` left the road.
        """
        table = _table(self._contact_columns)
        is_alone = table["vehicle"] == table["other"]
        table.insert(3, "kind", np.where(is_alone, "off-road", "collision"))
        table["other"] = table["other"].convert_dtypes().mask(is_alone)
        return table

    @cached_property
    def counts(self) -> "pd.DataFrame":
        """The vehicles due, entered, waiting, left and on the road at each recorded time."""
        index = self._contents.index
        known = dict(zip(self._contents.header.counts, np.array(index["counts"]).T, strict=False))
        return _table({"time": self.times} | known | {"on_road": np.array(index["sizes"])})


def _table(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    if "controller" in columns and columns["controller"].dtype.kind == "i":
        names = pd.Categorical.from_codes(columns["controller"], CONTROLLERS)
        columns = columns | {"controller": names.remove_unused_categories()}
    return pd.DataFrame(columns)
