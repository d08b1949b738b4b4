"""What a viewer may ask about the frames of a run, and how it changes a model that is running."""

from typing import TYPE_CHECKING

import numpy as np

from avsim._frame import Frame
from avsim._macro.automated import gains_at
from avsim._micro.forces import Forces, forces_on
from avsim._observe.energy import energies
from avsim._observe.observers import observe_frame
from avsim._observe.plane_energy import plane_energy
from avsim._runs.result import Run
from avsim._scenario.events import Event, SetSpeed
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile

if TYPE_CHECKING:
    from avsim._agents.model import TrafficModel


class Inspection:
    """Measures the frames of a run or a model, with the gains that were in force at their time."""

    scenario: Scenario | None  # None for observed traffic.

    def __init__(self, subject: "Run | TrafficModel") -> None:
        described = subject if isinstance(subject, Run) else subject.traffic_scenario
        self.scenario = described.scenario if isinstance(described, Run) else described
        self.title, self.road, self._laws = described.title, described.road, subject._laws
        self.mass = subject.mass if isinstance(subject, Run) else subject._laws.mass

    def set_speeds(self, time: float) -> list[tuple[float, float]]:
        """When the controller's set speed changed up to `time`, and to what, from time 0."""
        assert self.scenario is not None
        changes = [(0.0, self.scenario.controller.set_speed)]
        for event in sorted(self.scenario.events, key=lambda event: event.time):
            if isinstance(event, SetSpeed) and event.vehicle is None and event.time <= time:
                changes.append((event.time, event.set_speed))
        return changes

    def laws_at(self, time: float) -> GainsInForce | None:
        """The laws with the gains that are in force at `time`."""
        if self._laws is None or self.scenario is None:
            return None
        return gains_at(self.scenario, self._laws, time)

    def profile(self, frame: Frame) -> Profile:
        """By the midpoint observer in single file, and over the cross-section otherwise."""
        ring = self.road.ring
        x = np.sort(frame.x % ring if ring else frame.x)
        is_abreast = self.road.layout.has_width or bool(np.any(np.diff(x) <= 0))
        return observe_frame(frame, self.mass, ring, "edie" if is_abreast else "midpoint")

    def energy(self, frame: Frame) -> float | None:
        """Eₙ in single file and H on the plane, or None where the gains are not known."""
        if (laws := self.laws_at(frame.time)) is None:
            return None
        if self.road.layout.has_width:
            return plane_energy(frame, laws, self.road)
        return energies(frame, laws, self.road.ring)[0]

    def forces(self, frame: Frame, row: int) -> Forces | None:
        """The forces on the vehicle at an index of the frame, where the gains are known."""
        laws = self.laws_at(frame.time)
        return None if laws is None else forces_on(frame, row, laws, self.road)


def apply_event(model: "TrafficModel", event: Event) -> Scenario:
    """Let an event begin now. Gives the scenario that repeats the run with all such events."""
    model._apply(event)
    return model._as_scenario()
