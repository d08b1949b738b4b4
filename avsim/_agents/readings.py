"""What the model's own `DataCollector` reports. A step notes it far faster than mesa would."""

import functools
from typing import Any, NamedTuple

import mesa


class Reading(NamedTuple):
    """The traffic at the end of a step. It stands in for the model when it is collected later."""

    steps: int
    clock: float
    on_road: int
    mean_speed: float
    entered: int
    waiting: int
    left: int
    collisions: int
    off_road: int

    @property
    def time(self) -> float:
        """mesa's own time, which counts steps."""
        return float(self.steps)

    def _reading(self) -> "Reading":
        return self


def _report(name: str, source: Any) -> float:
    return getattr(source._reading(), name)


def collector_of(readings: list[Reading]) -> mesa.DataCollector:
    """A collector that holds these readings, and takes more from the model."""
    reporters = {name: functools.partial(_report, name) for name in Reading._fields[1:]}
    collector = mesa.DataCollector(model_reporters=reporters)
    for reading in readings:
        collector.collect(reading)
    return collector
