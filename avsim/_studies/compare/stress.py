"""The pressure Π(ρ) and viscosity η(ρ) of lane-free traffic, measured on settled uniform rings.

Each is a sum over the pairs on a ring of length L, the virial stress of Irving and Kirkwood:

    Π = (1/L) Σ P(1/d) Δx²/d        η = (1/L) Σ c Δx²

In single file these are P(ρ) and ρκ(ρ), so the paper's solvers take them as a pressure and a
viscosity law.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from avsim._agents.model import TrafficModel
from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._frame import Frame
from avsim._laws.bodies import Ellipses, pair_weights
from avsim._laws.viscosity import interactions, sample_points, tabulate
from avsim._macro.protocol import Unsupported
from avsim._progress import Progress
from avsim._scenario.gains import GainsInForce
from avsim._scenario.load import load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.compare.rings import on_all_cores, ring_of
from avsim._traffic.fleet import Fleet
from avsim._traffic.start import initial_fleet
from avsim._traffic.traits import type_table

DENSITIES, SEEDS = 24, 3
VEHICLES = 60  # Up to six files can then close round the ring without a seam.
_SETTLING = 16.0  # In units of 1/σ.
_FAILED = "The pressure and viscosity could not be measured on uniform rings."
_BEYOND = 1.5  # The laws go on to a barrier at this multiple of the greatest measured density.


@dataclass(frozen=True)
class Stress:
    """Means over the seeds at each density, from the interaction density on."""

    density: Floats
    pressure: Floats  # Π, in veh m/s².
    viscosity: Floats  # η, in veh m/s.

    def laws(self) -> tuple[Any, Any]:
        """Π and η as smooth functions, which make no new extremes between the measured points."""
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.density, self.pressure), PchipInterpolator(
            self.density, self.viscosity
        )

    def as_laws(self, gains: GainsInForce) -> GainsInForce:
        """Laws of single file with P = Π and ρκ = η."""
        control, (low, top) = gains.controller, self.density[[0, -1]]
        ratio = _BEYOND * top / low
        density = low * sample_points(ratio)
        inside = np.minimum(density, top)
        barrier = 1 / np.maximum(1 - (density - inside) / ((_BEYOND - 1) * top), 1e-12) ** 2
        pressure, viscosity = self.laws()
        slope = pressure.derivative()(inside)
        slope[density > top] = np.max(np.diff(self.pressure[-3:]) / np.diff(self.density[-3:]))
        changes = {"max_density": low * ratio, "viscosity": 1.0, "pressure": control.friction}
        return GainsInForce(
            control.model_copy(update=changes),
            gains.mass,
            tabulate(barrier * viscosity(inside) / inside, ratio),
            tabulate(barrier * slope / control.friction, ratio),
        )


def measure_stress(
    scenario: Scenario, fleet: Fleet, gains: GainsInForce, top: float, progress: Progress
) -> Stress:
    """Measure from the interaction density, below which no force remains, up to `top`.

    It ends earlier where the vehicles no longer fit. Each seed's rings are one dense ring,
    stretched: placed afresh, thin traffic would start in two files along the edges, and stay there.
    """
    control, low = gains.controller, gains.controller.interaction_density
    duration = _SETTLING / control.friction
    changes = {
        "duration": f"{duration:.17g} s",
        "solver__step": f"{duration / 4:.17g} s",
        "controller__friction": f"{control.friction:.17g} 1/s",
        "controller__viscosity": f"{control.viscosity:.17g} m^2/s",
    }
    longest = max([*type_table(scenario)[0], *fleet.length])
    reach = max(1.0, 2.0 * longest * control.max_density) / low  # Long vehicles react sooner.
    count = VEHICLES * math.ceil(2.2 * reach * top / VEHICLES)
    while True:
        try:
            rings = [
                ring_of(scenario, fleet, count, top, scenario.road.width, seed=seed, **changes)
                for seed in range(SEEDS)
            ]
            packed = [(ring, initial_fleet(ring)) for ring in rings]
            break
        except InputError as error:
            if (top := 0.93 * top) < 1.2 * low:
                raise Unsupported(f"{_FAILED} {error}") from None

    def settle(
        case: tuple[float, tuple[Scenario, Fleet]], _: Progress
    ) -> tuple[float, float] | str:
        density, (ring, dense) = case
        try:
            model = TrafficModel(_stretched(ring, dense, top / density))
            model.advance_to(duration)
        except (InputError, RunError) as error:
            return str(error)
        if model.collision:
            return "Two vehicles collide."
        return virial_sums(model.frame(), gains, count / density)

    # Both laws begin flat and have their shoulders early, so the points are closer there.
    densities = low + (top - low) * np.linspace(0, 1, DENSITIES + 1) ** 1.25
    cases = list(itertools.product(densities[1:].tolist(), packed))
    found = on_all_cores(settle, cases, "Measuring pressure and viscosity", progress)
    means = [np.zeros(2)]
    for index in range(0, len(found), SEEDS):
        settled = [each for each in found[index : index + SEEDS] if not isinstance(each, str)]
        if not settled and len(means) < 4:
            raise Unsupported(f"{_FAILED} {found[index]}")
        if not settled:
            break
        means.append(np.mean(settled, axis=0))
    pressure, viscosity = np.transpose(means)
    return Stress(densities[: len(means)], np.maximum.accumulate(pressure), viscosity)


def _stretched(ring: Scenario, fleet: Fleet, factor: float) -> Scenario:
    """A longer ring with the same arrangement across it, on which all have the one set speed."""
    speed = np.full(len(fleet), ring.controller.set_speed)
    columns = {"x [m]": factor * fleet.x, "y [m]": fleet.y, "speed [m/s]": speed}
    columns |= {"length [m]": fleet.length, "width [m]": fleet.width}
    rows = np.column_stack([*columns.values()]).tolist()
    table = "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)])
    changes = {"road.length": f"{factor * ring.road.ring:.17g} m", "vehicles": {"file": "ring.csv"}}
    return load_scenario(ring, changes, files={"ring.csv": table.encode()})


def virial_sums(frame: Frame, gains: GainsInForce, ring: float) -> tuple[float, float]:
    """Π and η of the vehicles on a ring."""
    ellipses = Ellipses(gains.controller, ring, 1.0, frame.length, frame.width)
    pressure = viscosity = 0.0
    for rear, front, apart in ellipses.pairs(frame.x, frame.y, ellipses.free_gap):
        squared = ((frame.x[front] - frame.x[rear] + ring / 2) % ring - ring / 2) ** 2
        along, _ = pair_weights(
            ellipses.gains, *(ellipses.swellings[:, at] for at in (rear, front))
        )
        pressure += float(interactions(gains.pressure, apart)[0] @ (along * squared / apart))
        viscosity += float(interactions(gains.viscous, apart)[1] @ squared)
    return gains.controller.friction * pressure / ring, viscosity / ring
