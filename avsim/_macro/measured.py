"""What turns a solver with a speed-density curve into one on the vehicles' own curve."""

import functools
import itertools

import numpy as np

from avsim._arrays import Floats
from avsim._macro import scope
from avsim._macro.curve import Curve
from avsim._macro.human import HumanSolver
from avsim._macro.protocol import Path
from avsim._macro.sections import Sections


class OnOwnCurve(HumanSolver):
    """The curve is known at each speed limit and width of the road, and blended between them."""

    is_measured = True

    def _traffic(self) -> tuple[Sections, list[Path]]:
        scenario, road = self.scenario, self.scenario.road
        self.notes += scope.check_own_curve(scenario)
        top = self.vehicles.top_speed
        limits = sorted({top, *(min(zone.speed_limit, top) for zone in road.zones)})
        widths = sorted({road.width, *(part.width for part in road.narrowings)})

        @functools.cache
        def curve_for(speed_limit: float, width: float) -> Curve:
            corners = itertools.product(_weights(limits, speed_limit), _weights(widths, width))
            parts = [(a * b, self.vehicles.curve(v, w)) for (v, a), (w, b) in corners]
            if len(parts) == 1:
                return parts[0][1]

            def speed(density: Floats) -> Floats:
                return np.sum([share * curve.speed(density) for share, curve in parts], axis=0)

            return Curve.of(speed, max(curve.standstill for _, curve in parts))

        return Sections(road, top, curve_for), self.vehicles.paths()


def _weights(known: list[float], value: float) -> list[tuple[float, float]]:
    """The one or two `known` values that give `value` by interpolation, with their shares."""
    shares = (float(np.interp(value, known, row)) for row in np.eye(len(known)))
    return [(at, share) for at, share in zip(known, shares, strict=True) if share > 1e-9]
