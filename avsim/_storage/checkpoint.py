"""The state from which an unfinished run goes on."""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from avsim._files import new_file
from avsim._storage import run_folder
from avsim._storage.parts import Columns

_FORMAT = 2  # Of the model's arrays. A run with another kind of checkpoint starts again.


class Checkpoint(NamedTuple):
    """The model's arrays, and what had been written when they were taken."""

    state: Columns
    facts: dict[str, Any]


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    """Replace the folder's checkpoint."""
    arrays: dict[str, Any] = {
        name: array.astype(str) if array.dtype == object else array
        for name, array in checkpoint.state.items()
    }
    with new_file(folder / run_folder.CHECKPOINT, overwrite=True) as draft:
        np.savez(draft, facts=json.dumps(checkpoint.facts | {"format": _FORMAT}), **arrays)


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """The folder's checkpoint, or None if it has none that can be read."""
    try:
        with np.load(folder / run_folder.CHECKPOINT, allow_pickle=False) as file:
            arrays = dict(file)
        facts = json.loads(arrays.pop("facts").item())
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    state = {name: a.astype(object) if a.dtype.kind == "U" else a for name, a in arrays.items()}
    return Checkpoint(state, facts) if facts.get("format") == _FORMAT else None
