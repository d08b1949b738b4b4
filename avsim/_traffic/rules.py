"""How vehicles get onto a road. Each layout has one module that answers these questions."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np

from avsim._controllers._spec import GENTLE
from avsim._layout import Layout
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

_MODULES = {Layout.SINGLE_FILE: "in_file", Layout.PLANE: "on_plane"}

# Names the vehicle at an index as the user knows it, such as "start.csv, line 4".
Describe = Callable[[int], str]


class Entry(NamedTuple):
    """Where across the road, and how fast, a vehicle enters."""

    y: float
    speed: float
    least_speed: float = 0.0  # It waits if the engine finds only a lower speed safe.


class Rules(Protocol):
    """What differs between layouts."""

    def place(self, scenario: Scenario, fleet: Fleet, is_generated: bool) -> None:
        """Fill in y. A generated fleet, whose x holds even spacing, may be shifted along too."""

    def check_places(self, scenario: Scenario, fleet: Fleet, describe: Describe) -> None:
        """Refuse vehicles that are too close to each other, or off the road."""

    def entries(
        self, scenario: Scenario, laws: GainsInForce, fleet: Fleet, newcomer: Fleet, attempt: int
    ) -> list[Entry]:
        """How the newcomer, which holds the speed that it wants, can enter now: the best first."""


def rules_of(scenario: Scenario) -> Rules:
    """The rules of the scenario's layout. Only those that are used are loaded."""
    module: Any = import_module(f"avsim._traffic.{_MODULES[scenario.road.layout]}")
    return module


def approach_speed(ahead: Any, spare: Any) -> Any:
    """The speed from which a vehicle comes down gently to that `ahead`, in `spare` metres."""
    return np.sqrt(ahead**2 + 2 * GENTLE * spare)
