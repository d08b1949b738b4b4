"""A scenario's controllers, in the form that the kernel takes."""

import math

import numpy as np

from avsim._frame import CONTROLLERS
from avsim._micro.single_file.custom import CustomController
from avsim._micro.single_file.layout import SETTINGS, Design
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario


def design_of(scenario: Scenario, laws: GainsInForce, custom: CustomController | None) -> Design:
    """The design with the gains that are in force."""
    control, viscous, pressure = laws.controller, laws.viscous, laws.pressure
    faults = scenario.imperfections
    values = {
        "ring": scenario.road.ring,
        "tolerance": scenario.solver.tolerance,
        "longest_step": _longest_step(scenario, custom),
        "max_speed": control.max_speed,
        "friction": control.friction,
        "rear_weight": control.rear_weight,
        "free_gap": viscous.free_gap,
        "min_gap": viscous.min_gap,
        "viscous_scale": viscous.scale,
        "pressure_scale": pressure.scale,
        "one_law": control.pressure is None and control.pressure_law is None,
        **dict(faults),
        "max_acceleration": faults.max_acceleration or math.inf,
        "max_deceleration": faults.max_deceleration or math.inf,
        "seed": scenario.seed,
        "custom": custom.address if custom else 0,
    }
    for table in ("idm", "acc", "arz"):
        values |= {f"{table}_{key}": value for key, value in getattr(scenario, table)}
    settings = np.array([tuple(values[name] for name in SETTINGS.names or ())], SETTINGS)[0]
    tables = np.stack([viscous.pieces, pressure.pieces])
    parameters = custom.values if custom else np.zeros(0)
    return Design(settings, tables, scenario.road.zone_rows(), parameters)


def imperfect_controllers(scenario: Scenario) -> np.ndarray:
    """For each of CONTROLLERS, whether the imperfections act on its vehicles."""
    return np.array([scenario.imperfections.acts_on(name) for name in CONTROLLERS])


def _longest_step(scenario: Scenario, custom: CustomController | None) -> float:
    """In steady flow nothing else keeps a step from passing over a zone, or a user's pulse."""
    speed = max(scenario.controller.max_speed, scenario.controller.set_speed)
    zones = [(zone.end - zone.start + zone.ramp) / (2 * speed) for zone in scenario.road.zones]
    return max(1e-3, min([0.25 if custom and custom.reads_place_or_time else 1.0, *zones]))
