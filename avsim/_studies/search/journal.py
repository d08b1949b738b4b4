"""The file from which a sweep resumes: its plan, and then a line for each run that has ended."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

import filelock

from avsim._errors import InputError
from avsim._files import prepare_folder, remove_report
from avsim._input.named_files import references
from avsim._observe.metrics import METRICS
from avsim._scenario.save import fingerprint
from avsim._scenario.schema import Scenario
from avsim._studies.search.functions import function_digest, functions_in
from avsim._studies.search.grid import Combinations
from avsim._studies.search.job import STATUSES, Outcome

NAME = "journal.jsonl"
_LOCK = ".lock"
_REMEDY = "Repeat the first command with --resume, or start afresh with another --out."


class Journal:
    """The runs that had ended before, and the place to note new ones."""

    def __init__(self, stream: IO[bytes] | None = None) -> None:
        self.earlier: dict[int, Outcome] = {}
        self._stream = stream
        self._inputs: dict[int, str] = {}

    def begin(self, number: int, scenario: Scenario) -> None:
        """Note the files that a run reads."""
        if self._stream:
            self._inputs[number] = _files_digest(scenario)

    def add(self, outcome: Outcome) -> None:
        """Keep an outcome, even if this process is killed next."""
        if self._stream:
            _write(self._stream, [self._inputs.pop(outcome.number), *outcome])


@contextlib.contextmanager
def open_journal(
    out: str | os.PathLike[str] | None,
    grid: Combinations,
    inputs: Any,
    overwrite: bool,
    resume: bool,
) -> Iterator[Journal]:
    """Take a folder for a sweep with the `inputs` of its pool. Resuming in an empty one begins."""
    if resume and (overwrite or out is None):
        raise InputError("To resume, name the sweep's folder and leave out --overwrite.")
    if out is None:
        yield Journal()
        return
    folder = prepare_folder(out, overwrite or resume)
    path, plan = folder / NAME, _plan(grid, inputs)
    if resume and not path.is_file() and any(file.name != _LOCK for file in folder.iterdir()):
        raise InputError(f"'{folder}' holds no sweep to resume. Choose another folder.")
    with _locked(folder), path.open("a+b") as stream:
        journal = Journal(stream)
        stream.seek(0)
        header = stream.readline() if resume else b""
        if header.endswith(b"\n"):
            journal.earlier = _read(stream, header, plan, grid, path)
        else:
            stream.truncate(0)
            _write(stream, plan)
            remove_report(folder, "results.csv", "summary.csv")
        yield journal


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        with filelock.FileLock(folder / _LOCK, timeout=0):
            yield
    except filelock.Timeout:
        raise InputError(f"Another sweep is running in '{folder}'. Wait until it ends.") from None


def _plan(grid: Combinations, inputs: Any) -> dict[str, Any]:
    """What must be equal for two sweeps to be one, by the name under which a user knows it."""
    return {
        "avsim version": [version("avsim"), *METRICS],
        "varied keys or values": [
            [axis.key.name, axis.key.unit, *axis.cells] for axis in grid.axes
        ],
        "seeds": list(grid.seeds),
        "scenario": fingerprint(grid.scenario)[0],
        "Python functions": [function_digest(function) for function in functions_in(inputs)],
    }


def _files_digest(scenario: Scenario) -> str:
    digest = hashlib.sha256()
    for reference in references(scenario):
        digest.update(hashlib.sha256(scenario.file(reference.file)).digest())
    return digest.hexdigest()[:16]


def _write(stream: IO[bytes], entry: Any) -> None:
    stream.write(json.dumps(entry).encode() + b"\n")
    stream.flush()


def _read(
    stream: IO[bytes], header: bytes, plan: dict[str, Any], grid: Combinations, path: Path
) -> dict[int, Outcome]:
    """The outcomes to keep. The file is cut after its last whole line."""
    outcomes, inputs, end = {}, {}, len(header)
    with _undamaged(path, 1):
        stored = json.loads(header)
        differing = [name for name in plan if stored[name] != plan[name]]
    if differing:
        raise InputError(f"The sweep in '{path.parent}' differs in its {differing[0]}. {_REMEDY}")
    for count, line in enumerate(stream, 2):
        if not line.endswith(b"\n"):
            break
        end += len(line)
        with _undamaged(path, count):
            digest, number, status, cause, metrics, warning = json.loads(line)
            outcome = Outcome(number, status, str(cause), tuple(map(float, metrics)), str(warning))
            is_known = type(number) is int and 0 <= number < len(grid) and status in STATUSES
            if not is_known or len(metrics) != len(METRICS):
                raise ValueError
        if status != "crashed":  # The machine may have been at fault, so it gets another try.
            outcomes[number] = outcome
            inputs[number - number % len(grid.seeds), str(digest)] = number
    for (_, digest), number in inputs.items():
        if _files_digest(grid.scenario_at(number)) != digest:
            raise InputError(
                f"An input file has changed since the sweep in '{path.parent}' began. "
                "Restore it, or start afresh with another --out."
            )
    stream.truncate(end)
    return outcomes


@contextlib.contextmanager
def _undamaged(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        remedy = "Delete that line" if line > 1 else "Start afresh with --overwrite"
        raise InputError(f"{path}, line {line}, is damaged. {remedy}.") from None
