"""Parts of a valid scenario that will have no effect, which its author is unlikely to intend."""

from collections.abc import Iterator

from avsim._frame import CONTROLLERS, CUSTOM
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet


def oversights(scenario: Scenario, fleet: Fleet) -> Iterator[str]:
    """A sentence for each, given the vehicles at the start."""
    is_named = "custom" in scenario.controllers | scenario.mix.model_fields_set
    if scenario.custom and not is_named and CUSTOM not in fleet.controller:
        yield 'custom.function drives no vehicle. Set controller.kind = "custom", or mix.custom.'
    for name, share in scenario.mix.members().items():
        if not scenario.inflow and CONTROLLERS.index(name) not in fleet.controller:
            key = name.replace("-", "_")
            yield f"mix.{key}: {share} of {len(fleet)} vehicles rounds to none. Raise either."
    for index, event in enumerate(scenario.events):
        if event.time > scenario.duration:
            yield f"events.{index} begins at {event.time:g} s, after the run has ended."
