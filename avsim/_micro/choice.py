"""Which engine moves a fleet. Each is imported, and so compiled, only when it is needed."""

import numpy as np

from avsim._controllers import flags
from avsim._errors import InputError
from avsim._micro.engine import Engine
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import gaps_ahead
from avsim._traffic.fleet import Fleet


def engine_for(
    scenario: Scenario, fleet: Fleet, laws: GainsInForce, is_sampled: bool = False
) -> type[Engine]:
    """The engine for the scenario and the fleet as it is now. Once `is_sampled`, it stays so."""
    if scenario.solver.method == "euler-heun":
        from avsim._micro.euler_heun import EulerHeunEngine

        scripted = any(event.is_script for event in scenario.events)
        counts = scenario.on_collision == "count"
        if scripted or counts or not _is_the_papers_system(scenario, fleet, laws):
            raise InputError(
                'solver.method: "euler-heun" solves the paper\'s (2.34)-(2.36) alone, with no '
                "other controller, separate pressure, imperfection, disturbance, zone, command, "
                'guard or counting of collisions. Use "auto".'
            )
        return EulerHeunEngine
    if scenario.road.layout.has_width and (is_sampled or not _is_continuous(scenario, fleet)):
        from avsim._micro.sampled.engine import SampledEngine

        return SampledEngine
    if scenario.road.layout.has_width:
        from avsim._micro.plane.engine import PlaneEngine

        return PlaneEngine
    # The fast form keeps gaps above the least gap, and looks for no collision. It is a multistep
    # method, which would have to start again for each vehicle that enters.
    cannot_touch = fleet.length.max(initial=0) <= laws.viscous.min_gap
    is_plain = _is_the_papers_system(scenario, fleet, laws) and not scenario.inflow
    if is_plain and cannot_touch and _is_in_state_space(scenario, fleet, laws):
        from avsim._micro.fast_form.engine import FastFormEngine

        return FastFormEngine
    from avsim._micro.single_file.engine import SingleFileEngine

    return SingleFileEngine


def _is_continuous(scenario: Scenario, fleet: Fleet) -> bool:
    """Whether the plane's traffic is the differential equations of the lane-free law."""
    faults, road = scenario.imperfections, scenario.road
    return bool(
        all(spec.has_forces for spec in scenario.specs)
        and flags("has_forces")[fleet.controller].all()
        and np.isnan(fleet.commanded[0]).all()
        and not (faults.sampling_period or faults.delay or faults.max_lateral_acceleration)
        and not (faults.applies_to is not None or scenario.guard.enabled or road.has_ramps)
        and all(part.side == "both" for part in road.narrowings)
        and all(getattr(event, "least_speed", 1.0) for event in scenario.events)
    )


def _is_the_papers_system(scenario: Scenario, fleet: Fleet, laws: GainsInForce) -> bool:
    return bool(
        (scenario.is_fluid or not scenario.inflow)
        and scenario.road.layout.keeps_order
        and flags("is_fluid")[fleet.controller].all()
        and np.isnan(fleet.script[0]).all()
        and np.isnan(fleet.commanded[0]).all()
        and laws.controller.is_symmetric
        and scenario.is_perfect
        and not scenario.road.zones
    )


def _is_in_state_space(scenario: Scenario, fleet: Fleet, laws: GainsInForce) -> bool:
    """(2.37). A command from Python may have left a vehicle outside it."""
    speeds_fit = (fleet.speed > 0) & (fleet.speed < laws.controller.max_speed)
    gaps_fit = gaps_ahead(fleet.x, scenario.road.ring) > laws.viscous.min_gap
    return bool((speeds_fit & gaps_fit).all())
