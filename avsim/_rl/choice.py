"""Which vehicles are agents."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._controllers.external import SPEC as EXTERNAL
from avsim._errors import InputError
from avsim._scenario.schema import Scenario

_ALL, _ON_RAMP = "all", "on-ramp"


class Choice:
    """The argument `vehicle` or `vehicles`, under that `name`. `ids` is empty unless it has any."""

    def __init__(self, name: str, given: Any, scenario: Scenario) -> None:
        self.name, self._scenario = name, scenario
        self.ids: list[Any] = []
        self._rule = given
        if given is None:
            self._rule = EXTERNAL if EXTERNAL.name in scenario.controllers else _ALL
        elif not (callable(given) or (isinstance(given, str) and given in (_ALL, _ON_RAMP))):
            is_many = isinstance(given, Iterable) and not isinstance(given, str)
            self.ids, self._rule = list(given) if is_many else [given], None
            are_ids = all(isinstance(each, int | np.integer | str) for each in self.ids)
            if not (are_ids and 0 < len(set(self.ids)) == len(self.ids)):
                raise InputError(
                    f'{name}: give ids, each of them once, or "{_ALL}", "{_ON_RAMP}" or a function '
                    "that says whether a Vehicle is wanted."
                )
        if self._rule == _ON_RAMP and not scenario.road.on_ramps:
            raise InputError(f"{name}: the road has no on-ramp. Add one in [[road.on_ramps]].")

    def wants(self, model: TrafficModel, row: int) -> bool:
        """Whether the vehicle at this index of the fleet is one of them."""
        fleet = model._traffic.fleet
        if self.ids:
            return fleet.vehicle.item(row) in self.ids
        if self._rule == _ON_RAMP:
            return fleet.ramp.item(row) >= 0
        vehicle = model._vehicles[fleet.serial.item(row)]
        if self._rule is EXTERNAL:
            return vehicle.controller == EXTERNAL.name
        return self._rule == _ALL or bool(self._rule(vehicle))

    def check(self, model: TrafficModel) -> None:
        """Refuse ids that a model at its start neither has nor can get."""
        present = model._traffic.fleet.vehicle
        for each in set(self.ids) - set(present.tolist()):
            is_like_them = isinstance(each, str) == (present.dtype == object)
            if not (self._scenario.has_arrivals and is_like_them):
                raise InputError(
                    f"{self.name}: there is no vehicle {each!r:.60}. Use an id of "
                    f'TrafficModel(scenario).frame().vehicle, "{_ALL}" or "{_ON_RAMP}".'
                )

    def most(self, model: TrafficModel) -> int:
        """How many there can be in an episode, from a model at its start."""
        if self.ids:
            return len(self.ids)
        scenario, rows = self._scenario, range(len(model._traffic.fleet))
        present = sum(callable(self._rule) or self.wants(model, row) for row in rows)
        due = sum(
            float(source.cumulative(scenario.duration)[1][-1])
            for ramp, source in scenario.sources.items()
            if ramp >= 0 or self._rule != _ON_RAMP
        )
        # Random arrivals have no bound, but pass this one in under one episode in a million.
        return present + math.ceil(due + 6 * math.sqrt(due) + 6 * (due > 0))
