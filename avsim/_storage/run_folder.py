"""What a run folder holds. docs/files.md describes it for users."""

from dataclasses import dataclass
from pathlib import Path

from avsim._scenario.gains import GainsInForce
from avsim._scenario.road import Road
from avsim._scenario.schema import Scenario

FORMAT = 1
MANIFEST = "run.json"
SCENARIO = "scenario.toml"
LAWS = "laws.npz"
CHECKPOINT = "checkpoint.npz"
LOCK = ".lock"
TRAJECTORIES = "trajectories"
VEHICLES = "vehicles"
CONTACTS = "contacts"
TABLES = (TRAJECTORIES, VEHICLES, CONTACTS)
PART_ROWS, PART_FRAMES = 250_000, 10_000  # A part is closed once it has either.
COUNTS = ("due", "entered", "waiting", "left")


@dataclass(frozen=True)
class Header:
    """What is known of a run before its first frame. Recorded traffic has no scenario or laws."""

    title: str
    road: Road
    mass: float = 1.0
    scenario: Scenario | None = None
    laws: GainsInForce | None = None
    counts: tuple[str, ...] = COUNTS  # The names of what is counted at each frame.


def part_file(folder: Path, table: str, part: int) -> Path:
    """The file of one part of one of the tables."""
    return folder / table / f"part-{part:06d}.parquet"
