"""What can be kept of the run that is already in a folder."""

from pathlib import Path

from avsim._controllers import CONTROLLERS
from avsim._errors import InputError
from avsim._progress import notices
from avsim._scenario.save import fingerprint
from avsim._scenario.schema import Scenario
from avsim._storage import run_folder
from avsim._storage.checkpoint import Checkpoint, read_checkpoint
from avsim._storage.contents import FolderContents, read_manifest
from avsim._storage.writer import versions


def is_finished(folder: Path, scenario: Scenario) -> bool:
    """Whether the folder's run has ended. A run of another scenario is refused."""
    stored = FolderContents(folder)
    earlier = stored.header.scenario
    if stored.index["times"] and (earlier is None or fingerprint(earlier) != fingerprint(scenario)):
        raise InputError(
            f"'{folder}' holds a run of another scenario. Resume it with the same scenario and "
            f"--set options, or with '{folder / run_folder.SCENARIO}'."
        )
    return stored.manifest["status"] in ("complete", "collision")


def usable_checkpoint(folder: Path) -> Checkpoint | None:
    """The checkpoint to go on from, or None to start again, which gives the same result."""
    checkpoint = read_checkpoint(folder)
    has_same_codes = read_manifest(folder).get("controllers") == list(CONTROLLERS)
    if checkpoint and not (has_same_codes and checkpoint.facts.get("versions") == versions()):
        notices.info("The run was begun with other versions of avsim's packages: it starts again.")
        return None
    return checkpoint
