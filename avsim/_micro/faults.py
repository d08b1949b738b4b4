"""The imperfections with which a scenario runs: its own, and those that the guard needs."""

from avsim._controllers._spec import USUAL_PERIOD
from avsim._progress import notices
from avsim._scenario.controllers import Imperfections
from avsim._scenario.schema import Scenario

USUAL_LIMITS = {"max_acceleration": 2.6, "max_deceleration": 4.5, "max_lateral_acceleration": 2.0}


def imperfections_in_force(scenario: Scenario) -> Imperfections:
    """With the guard on, the usual period and limits stand in for those that are missing."""
    faults = scenario.imperfections
    if not scenario.guard.enabled:
        return faults
    needed = list(USUAL_LIMITS)[: 1 + scenario.road.layout.axes]
    missing = {key: USUAL_LIMITS[key] for key in needed if not getattr(faults, key)}
    if missing:
        notices.warning(
            "The guard needs limits, so this run has %s, in m/s². Set your own in [imperfections].",
            ", ".join(f"{key} = {value}" for key, value in missing.items()),
        )
    period = faults.sampling_period or USUAL_PERIOD
    return faults.model_copy(update=missing | {"sampling_period": period})
