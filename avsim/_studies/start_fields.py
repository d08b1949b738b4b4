"""The density and speed from which the macroscopic solvers start."""

from avsim._observe.observers import conserving_profile, cross_section
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile, profile_of
from avsim._traffic.start import initial_fleet


def start_profile(scenario: Scenario) -> Profile:
    """The scenario's own profile, or else its vehicles as observed, with exactly their mass.

    It is empty for a road with no vehicle, and in single file for a lone one on an open road.
    """
    profile = profile_of(scenario)
    if profile is not None:
        return profile
    fleet = initial_fleet(scenario)
    observe = conserving_profile if scenario.road.layout.keeps_order else cross_section
    return observe(fleet.frame(0.0), fleet.mass, scenario.road.ring)
