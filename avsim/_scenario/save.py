"""A scenario as TOML with every default written out, beside the files that it names."""

import os
import re
from pathlib import Path
from typing import Any

import tomli_w

from avsim._controllers import SIMULATED
from avsim._files import new_file
from avsim._frame import FIXED_CODES
from avsim._input.named_files import references
from avsim._scenario.schema import Scenario
from avsim._scenario.settings import assign
from avsim._scenario.symbols import CONTROLLER_KEYS, DEFAULT_SCALES


def save_scenario(
    scenario: Scenario, path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a scenario as a TOML file, with every default written out.

    Args:
        scenario: A `Scenario`, as `load_scenario` gives it.
        path: The file, such as NAME.toml. Its input files go into the folder NAME-inputs beside it.
        overwrite: Whether to replace files that are there.

    Returns:
        The file's path.

    >>> import avsim
    >>> path = avsim.save_scenario(avsim.load_scenario("ring", {"seed": 7}), "mine.toml")
    >>> avsim.load_scenario(path).seed
    7
    """
    path = Path(path)
    text, files = _resolved(scenario, f"{path.stem}-inputs")
    with new_file(path, overwrite) as draft:
        for name, contents in files.items():
            with new_file(path.parent / name, overwrite) as copy:
                copy.write_bytes(contents)
        draft.write_bytes(text.encode(errors="replace"))
    return path


def scenario_text(scenario: Scenario) -> str:
    """The scenario as TOML, which names its input files as the user did."""
    return tomli_w.dumps(_document(scenario))


def fingerprint(scenario: Scenario) -> tuple[str, dict[str, bytes]]:
    """What is equal for a scenario and its saved copy, and differs between different scenarios."""
    return _resolved(scenario, "inputs")


def _resolved(scenario: Scenario, folder: str) -> tuple[str, dict[str, bytes]]:
    document, names = _document(scenario), dict[str, str]()
    for key, file, function in references(scenario):
        if file not in names:
            name = re.sub(r"[^\w. -]", "_", re.split(r"[/\\]", file)[-1])
            while f"{folder}/{name}".lower() in map(str.lower, names.values()):
                name = f"_{name}"
            names[file] = f"{folder}/{name}"
        assign(document, key, names[file] + function)
    return tomli_w.dumps(document), {name: scenario.file(file) for file, name in names.items()}


def _document(scenario: Scenario) -> dict[str, Any]:
    defaults = scenario.model_dump(mode="json", exclude_none=True, warnings=False)
    del defaults["road"]["layout"]  # Unless it is given, it follows a change of controller.
    for spec in SIMULATED.values():  # The file must open without a later controller's file too.
        if spec.name not in (*FIXED_CODES, *scenario.controllers):
            defaults.pop(spec.table, None)
            del defaults["mix"][spec.key]
    if scenario.scales:
        defaults["scales"] = DEFAULT_SCALES
        for key in CONTROLLER_KEYS:
            del defaults["controller"][key]
    return _merged(defaults, scenario._document)


def _merged(default: Any, given: Any) -> Any:
    """The values as the user wrote them, with the defaults where they wrote none."""
    if isinstance(default, dict) and isinstance(given, dict):
        return default | {key: _merged(default.get(key), value) for key, value in given.items()}
    if isinstance(default, list) and isinstance(given, list):
        return [_merged(*pair) for pair in zip(default, given, strict=True)]
    return default if callable(given) else given
