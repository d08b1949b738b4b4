"""The contacts of a run so far."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim._frame import Incident
from avsim._progress import notices


class Contacts:
    """Each collision, and each time that a corner left the road."""

    def __init__(self) -> None:
        self.incidents: list[Incident] = []
        self.off_road = 0

    @property
    def collisions(self) -> int:
        """The contacts between two vehicles."""
        return len(self.incidents) - self.off_road

    def add(self, incident: Incident) -> None:
        """Record one. The first that leaves the road gets a notice."""
        self.incidents.append(incident)
        if len(incident.vehicles) == 1:
            self.off_road += 1
            if self.off_road == 1:
                notices.warning(
                    "At %.6g s, a corner of vehicle %s left the road. The run goes on, and the "
                    "metric off_road counts each such time.",
                    *(incident.time, incident.vehicles[0]),
                )

    def state(self) -> dict[str, NDArray[Any]]:
        """All that is needed to go on exactly."""
        return {"contacts": np.frombuffer(json.dumps(self.incidents).encode(), dtype=np.uint8)}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        """Go on from a `state`."""
        stored = json.loads(state["contacts"].tobytes())
        self.incidents = [Incident(time, x, y, tuple(vehicles)) for time, x, y, vehicles in stored]
        self.off_road = sum(len(incident.vehicles) == 1 for incident in self.incidents)
