"""The scenarios that come with avsim."""

import os
from pathlib import Path

from avsim._errors import InputError, suggestion


def bundled_scenarios() -> dict[str, Path]:
    """Their files by name."""
    root = Path(__file__).parents[2]
    # A wheel carries them beside the package; in a checkout they are at the top level.
    installed = root / "avsim_scenarios"
    folder = installed if installed.is_dir() else root / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def bundled_scenario(name: str) -> Path:
    """The file of one of them."""
    files = bundled_scenarios()
    if name not in files:
        raise InputError(f"No bundled scenario is called '{name}'. {suggestion(name, files)}")
    return files[name]


def is_run_folder(source: object) -> bool:
    """Whether `source` names a folder, and not the bundled scenario of the same name."""
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):  # noqa: PTH112
        return False
    return source not in bundled_scenarios() or Path(source, "run.json").exists()
