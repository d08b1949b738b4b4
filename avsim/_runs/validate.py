"""Scenarios whose start has been tried, so that `run` does not refuse them later."""

import os
from collections.abc import Mapping
from typing import Any

from avsim._errors import InputError
from avsim._scenario import load
from avsim._scenario.gains import gains_of, has_built_in_laws
from avsim._scenario.schema import Scenario


def load_scenario(
    source: load.ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    files: Mapping[str, bytes] | None = None,
) -> Scenario:
    """Read a scenario, and check its keys, its tables, its events and that its vehicles fit.

    No user code is run, so a fault in your own controller or law shows only in `run`.

    Args:
        source: A TOML file, a bundled name, a dictionary or a `Scenario`.
        overrides: New values by dotted key. None restores a key's default.
        files: The contents of input files by name, in place of files on disk.

    Returns:
        A frozen `Scenario`, in SI.

    >>> import avsim
    >>> avsim.load_scenario("ring", {"duration": "2 min"}).duration
    120.0
    """
    from avsim._agents.timeline import check_event
    from avsim._micro.choice import engine_for
    from avsim._traffic.start import try_start

    scenario = load.load_scenario(source, overrides, files=files)
    try:
        if scenario is not source:
            fleet = try_start(scenario)
            for index, event in enumerate(scenario.events):
                check_event(scenario, fleet.vehicle, index, event)
            if scenario.solver.method != "auto" and has_built_in_laws(scenario.controller):
                engine_for(scenario, fleet, gains_of(scenario, fleet.mass))
    except InputError as error:
        is_named = isinstance(source, str | os.PathLike)
        raise InputError(f"{source}: {error}" if is_named else str(error)) from None
    return scenario
