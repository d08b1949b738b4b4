"""From a file, a bundled name or a dictionary to a validated `Scenario`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from avsim import _limits
from avsim._errors import InputError, suggestion
from avsim._input.named_files import read_bytes, references
from avsim._input.text import decode
from avsim._input.toml import parse_toml
from avsim._laws.viscosity import BUILT_IN
from avsim._scenario.bundled import bundled_scenarios
from avsim._scenario.messages import explain
from avsim._scenario.schema import FORMAT, Scenario
from avsim._scenario.settings import assign, plain
from avsim._scenario.symbols import in_words

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    files: Mapping[str, bytes] | None = None,
) -> Scenario:
    """Read and validate a scenario: a TOML file, a bundled name, a dictionary or a `Scenario`.

    `overrides` maps dotted keys to new values; None restores a key's default. `files` gives the
    contents of input files by name, in place of files on disk. No user code is run.
    """
    name, folder, known = "", Path.cwd(), dict(files or {})
    if isinstance(source, Scenario):
        if not overrides and not files:
            return source
        document, folder, known = plain(source._document), source._folder, source._files | known
    elif isinstance(source, Mapping):
        document = plain(source)
    else:
        name = os.fspath(source)
        path = _scenario_file(name)
        text = decode(read_bytes(path, _limits.SCENARIO_BYTES), name)
        document, folder = plain(parse_toml(text, name)), path.absolute().parent
    try:
        for key, value in (overrides or {}).items():
            assign(document, key, value)
        scenario = _validated(document)
        scenario._folder = folder
        scenario._files = _input_files(scenario, known, set(overrides or ()))
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None
    return scenario


def _scenario_file(name: str) -> Path:
    bundled = bundled_scenarios()
    if os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises for an overlong name)
        return Path(name)
    if name in bundled:
        return bundled[name]
    stored = Path(name, "scenario.toml")
    hint = f"Did you mean '{stored}'?" if os.path.isfile(stored) else suggestion(name, bundled)  # noqa: PTH113
    found = "is a folder" if os.path.isdir(name) else "does not exist"  # noqa: PTH112
    raise InputError(f"'{name[:200]}' {found}, and is not a bundled scenario. {hint}")


def _validated(document: dict[str, Any]) -> Scenario:
    version = document.get("format", FORMAT)
    if version != FORMAT and isinstance(version, int):  # The schema explains any other type.
        raise InputError(
            f"format: this avsim reads format {FORMAT}, not {version!r:.20}. "
            "Upgrade avsim if the file comes from a later version."
        )
    words, scales = in_words(document)
    try:
        scenario = Scenario.model_validate(words, context={"scales": scales})
    except ValidationError as error:
        raise InputError(explain(error)) from None
    scenario._document, scenario._scales = document, scales
    _check_sizes(scenario)
    for key in ("viscosity_law", "pressure_law"):
        law = getattr(scenario.controller, key)
        if isinstance(law, str) and ":" not in law and law not in BUILT_IN:
            raise InputError(
                f"controller.{key}: '{law:.60}' is not a built-in law. "
                f'{suggestion(law, BUILT_IN)} Your own is named as "file.py:function".'
            )
    return scenario


def _check_sizes(scenario: Scenario) -> None:
    duration = scenario.duration
    _limits.check_limit(
        scenario.vehicles.count or 0, _limits.VEHICLES, "vehicles.count", "Use fewer vehicles."
    )
    _limits.check_limit(
        duration / scenario.record_every,
        _limits.FRAMES,
        "The frames to record",
        "Raise record_every or shorten duration.",
    )
    periods = {
        "solver.step": scenario.solver.step,
        "imperfections.sampling_period": scenario.imperfections.sampling_period,
    }
    for key, period in periods.items():
        if period:
            remedy = f"Raise {key} or shorten duration."
            _limits.check_limit(duration / period, _limits.CONTROL_STEPS, "The steps", remedy)


def _input_files(
    scenario: Scenario, known: dict[str, bytes], set_keys: set[str]
) -> dict[str, bytes]:
    files = {}
    for key, name, _ in references(scenario):
        path = scenario._folder / name.replace("\\", "/")
        is_set = any(f"{key}.".startswith(f"{given}.") for given in set_keys)
        if is_set and not os.path.isfile(path):  # noqa: PTH113
            path = Path(name)  # Someone who types a path means it from where they stand.
        try:
            files[name] = known[name] if name in known else read_bytes(path, _limits.TABLE_BYTES)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return files
