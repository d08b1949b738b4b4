"""Writing files and folders without losing what is already there."""

import contextlib
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from avsim._errors import InputError

_REPORTS_FILE = re.compile(r'<a class="own" href="(\w[\w.-]*\.(?:pdf|png|csv))">', re.ASCII)


def prepare_folder(path: str | os.PathLike[str], overwrite: bool = False) -> Path:
    """Make a folder for results. One that holds anything is used only if `overwrite` says so."""
    folder = Path(path)
    _make_folder(folder)
    if not overwrite and any(folder.iterdir()):
        raise InputError(
            f"'{folder}' already holds files. Choose another folder, or add --overwrite."
        )
    return folder


def check_file(path: str | os.PathLike[str], overwrite: bool, *endings: str) -> Path:
    """Refuse a file's name before the work that would otherwise be lost."""
    target = Path(path)
    if endings and target.suffix.lower() not in endings:
        raise InputError(f"'{target}' must end in {' or '.join(endings)}.")
    if os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises for an overlong name)
        raise InputError(f"'{target}' is a folder. Give the name of a file.")
    if not overwrite and os.path.lexists(target):
        raise InputError(f"'{target}' already exists. Choose another name, or add --overwrite.")
    return target


@contextlib.contextmanager
def new_file(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Path]:
    """Give a hidden name to write to, and move that file to `path` once it is whole."""
    target = check_file(path, overwrite)
    _make_folder(target.parent)
    draft = target.with_name(f".draft-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def remove_report(folder: Path, *others: str) -> None:
    """Remove a report with its files, and `others`, lest they pass for those of newer results."""
    if (page := folder / "report.html").is_file():
        others += (*_REPORTS_FILE.findall(page.read_text("utf-8", errors="replace")), page.name)
    for name in others:
        (folder / name).unlink(missing_ok=True)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"'{folder}' is a file, or lies in one. Name a folder.") from None
    except PermissionError:
        raise InputError(f"'{folder}' cannot be made. Choose a place you may write to.") from None
