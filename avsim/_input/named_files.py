"""The files that a scenario names."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from avsim import _limits
from avsim._errors import InputError

# Stands in a saved scenario for a function that was given from Python.
FROM_PYTHON = "<python>"


class Reference(NamedTuple):
    """A key that names a file, or a function in one."""

    key: str
    file: str
    function: str  # With its colon, or empty.


def references(scenario: Any) -> Iterator[Reference]:
    """Every place in which the scenario names a file."""
    tables = {
        "vehicles.file": scenario.vehicles.file,
        "vehicles.profile": scenario.vehicles.profile,
    }
    for index, event in enumerate(scenario.events):
        tables[f"events.{index}.file"] = getattr(event, "file", None)
    yield from (Reference(key, name, "") for key, name in tables.items() if name is not None)
    code = {
        "controller.viscosity_law": scenario.controller.viscosity_law,
        "controller.pressure_law": scenario.controller.pressure_law,
        "custom.function": scenario.custom and scenario.custom.function,
    }
    for key, value in code.items():
        if isinstance(value, str) and ":" in value and not value.startswith(FROM_PYTHON):
            file, colon, function = value.rpartition(":")
            yield Reference(key, file, colon + function)


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a user's file of at most `limit` bytes."""
    try:
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for an overlong name)
            raise InputError(f"There is no file '{str(path)[:200]}'. Check its name and folder.")
        _limits.check_limit(
            path.stat().st_size, limit, f"The bytes in {path}", "Use a smaller file."
        )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its permissions."
        ) from None
