"""What each vehicle is: its size, set speed and controller, drawn from the scenario's seed."""

from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._arrays import Floats, Ints
from avsim._controllers import CONTROLLERS, Spec, spec_of
from avsim._errors import InputError
from avsim._scenario.schema import Scenario

_CAR_LENGTH = 4.5


class Stream(IntEnum):
    """Each use of chance has its own stream, so that a change to one leaves the others alone."""

    POSITIONS = auto()
    SPEEDS = auto()
    TRAITS = auto()
    PLACEMENT = auto()
    ARRIVALS = auto()
    NEWCOMERS = auto()
    ENTRY = auto()


def generator(
    scenario: Scenario, stream: Stream, index: int = 0, ramp: int = -1
) -> np.random.Generator:
    """The random numbers for one use. Each on-ramp has its own."""
    return np.random.default_rng([scenario.seed, stream, index, *[ramp + 1] * (ramp >= 0)])


def starting_traits(scenario: Scenario, count: int) -> dict[str, NDArray[Any]]:
    """The first vehicles' traits, front first. Shares are met to the nearest vehicle."""
    rng = generator(scenario, Stream.TRAITS)
    types, drivers = ((rng.permutation(count) + 0.5) / max(count, 1) for _ in range(2))
    _check_mix(scenario, count)
    return _traits(scenario, np.arange(count), types, drivers, rng.uniform(-1, 1, count))


def newcomer_traits(scenario: Scenario, ranks: Ints, ramp: int = -1) -> dict[str, NDArray[Any]]:
    """The traits of later vehicles, by their ranks where they enter. Shares are probabilities."""
    draws = [generator(scenario, Stream.NEWCOMERS, rank, ramp).random(3) for rank in ranks.tolist()]
    types, drivers, spread = np.array(draws).T
    return _traits(scenario, np.where(ramp < 0, ranks, -1), types, drivers, 2 * spread - 1)


def type_table(scenario: Scenario) -> Floats:
    """Rows of length, width, set speed and its spread, for each type and then for the rest."""
    given, control = scenario.vehicles, scenario.controller
    fitting = 0.9 / control.max_density if scenario.road.layout.keeps_order else np.inf
    length = given.length or min(_CAR_LENGTH, fitting)
    kinds = [
        (
            kind.length or length,
            kind.width or given.width,
            kind.set_speed or control.set_speed,
            kind.set_speed_spread,
        )
        for kind in given.types
    ]
    return np.array([*kinds, (length, given.width, control.set_speed, given.set_speed_spread)]).T


def _traits(
    scenario: Scenario, serial: Ints, types: Floats, drivers: Floats, spread: Floats
) -> dict[str, NDArray[Any]]:
    given, table = scenario.vehicles, type_table(scenario)
    _check_set_speeds(scenario, table[2], table[3])
    chosen = np.searchsorted(np.cumsum([kind.share for kind in given.types]), types, side="right")
    return {
        "length": table[0, chosen],
        "width": table[1, chosen],
        "set_speed": table[2, chosen] + spread * table[3, chosen],
        "controller": _controllers(scenario, serial, drivers),
    }


def _controllers(scenario: Scenario, serial: Ints, draws: Floats) -> NDArray[Any]:
    codes = np.full(serial.size, CONTROLLERS.index(scenario.controller.kind), dtype=np.int8)
    members, taken = scenario.mix.members(), 0.0
    for name, share in members.items():
        if isinstance(share, float):
            codes[(taken <= draws) & (draws < taken + share)] = CONTROLLERS.index(name)
            taken += share
    for name, positions in members.items():
        if isinstance(positions, tuple):
            codes[np.isin(serial + 1, positions)] = CONTROLLERS.index(name)
    return codes


def _check_mix(scenario: Scenario, count: int) -> None:
    members = scenario.mix.members().values()
    if sum(share for share in members if isinstance(share, float)) > 1 + 1e-9:
        raise InputError("mix: the shares add up to more than 1. Lower them.")
    positions = [at for listed in members if isinstance(listed, tuple) for at in listed]
    if len(set(positions)) < len(positions):
        raise InputError("mix: a position is listed twice. Give each vehicle one controller.")
    if max(positions, default=0) > count and not scenario.has_arrivals:
        raise InputError(f"mix: there is no vehicle {max(positions)}. Use 1 to {count}.")


def _check_set_speeds(scenario: Scenario, middle: Floats, spread: Floats) -> None:
    limit = scenario.speed_limit
    for index in np.flatnonzero((middle - spread <= 0) | (middle + spread >= limit)):
        key = "vehicles" if index == middle.size - 1 else f"vehicles.types.{index}"
        low, high = 3.6 * (middle[index] + spread[index] * np.array([-1, 1]))
        raise InputError(
            f"{key}: set_speed and set_speed_spread give {low:g} to {high:g} km/h. "
            f"Keep that above 0 and below controller.max_speed ({limit * 3.6:g} km/h)."
        )


def specs_present(scenario: Scenario, codes: NDArray[Any]) -> set[Spec]:
    """The controllers that the scenario names, and those that have these codes."""
    return {*scenario.specs, *map(spec_of, np.flatnonzero(np.bincount(codes)).tolist())}


def memory_table(scenario: Scenario, present: NDArray[Any]) -> Floats:
    """A column of starting values for each controller's code, padded with zeros.

    It serves the scenario's controllers, and those whose codes are `present`.
    """
    specs = specs_present(scenario, present)
    programs = {spec.name: spec.program(scenario, scenario.road.layout) for spec in specs}
    values = {name: [*program.memory.values()] for name, program in programs.items() if program}
    table = np.zeros((max(map(len, values.values()), default=0), len(CONTROLLERS)))
    for name, column in values.items():
        table[: len(column), CONTROLLERS.index(name)] = column
    return table
