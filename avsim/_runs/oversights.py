"""Parts of a valid scenario that will have no effect, which its author is unlikely to intend."""

from collections.abc import Iterator

from avsim._controllers import CONTROLLERS, SIMULATED
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet


def oversights(scenario: Scenario, fleet: Fleet) -> Iterator[str]:
    """A sentence for each, given the vehicles at the start."""
    for name, spec in SIMULATED.items():
        is_named = name in scenario.controllers or spec.key in scenario.mix.model_fields_set
        is_used = is_named or CONTROLLERS.index(name) in fleet.controller
        if spec.required_gains and scenario.has_gains(spec) and not is_used:
            key = spec.required_gains.partition(" ")[0]
            yield f'{key} drives no vehicle. Set controller.kind = "{name}", or mix.{spec.key}.'
    for name, share in scenario.mix.members().items():
        if not scenario.has_arrivals and CONTROLLERS.index(name) not in fleet.controller:
            key = name.replace("-", "_")
            yield f"mix.{key}: {share} of {len(fleet)} vehicles rounds to none. Raise either."
    for index, event in enumerate(scenario.events):
        if event.time > scenario.duration:
            yield f"events.{index} begins at {event.time:g} s, after the run has ended."
