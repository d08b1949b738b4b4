"""Uniform flow under one controller, and the slopes of its command there."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS
from avsim._errors import InputError
from avsim._micro.single_file import records
from avsim._micro.single_file.command import command
from avsim._micro.single_file.drivers import Drivers
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario

_NUDGE = 1e-5  # The relative size of a central difference.
_STEADY = 1e-9  # m/s². A command this small is none.


class Slopes(NamedTuple):
    """Of the command, by the own speed and each neighbour's distance and relative speed."""

    speed: float
    distance_ahead: float
    relative_speed_ahead: float
    distance_behind: float
    relative_speed_behind: float


class Flow(NamedTuple):
    """Equal vehicles at one spacing and speed, none of which accelerates."""

    spacing: float
    speed: float
    slopes: Slopes


class UniformFlows:
    """The uniform flows of `controller.kind`, from the very function that moves its vehicles."""

    def __init__(
        self, scenario: Scenario, laws: GainsInForce, length: float, usual_speed: float
    ) -> None:
        spec, control = scenario.spec, scenario.controller
        self._spec, self._name, self._code = spec, spec.name, CONTROLLERS.index(spec.name)
        self._drivers, cars = Drivers(scenario, [spec]), np.zeros(1, records.CAR)
        self._drivers.assign(cars, [self._code], control.set_speed)
        self._car = cars[0]
        program = spec.program(scenario, scenario.road.layout)
        if program and program.memory:
            raise InputError(
                f"The linear analysis cannot include {program.table}.memory. Simulate a "
                "sinusoid event, and read the run's amplification."
            )
        self._design = self._drivers.design(laws)._replace(zones=np.zeros((0, 4)))
        self._length, self._set_speed, self._usual_speed = length, self._car.set_speed, usual_speed
        self.mass = laws.mass
        if spec.is_bounded:
            self.closest, self._fastest = max(length, laws.viscous.min_gap), control.max_speed
        else:
            self.closest = length
            self._fastest = 2 * max(control.set_speed, scenario.arz.free_speed, usual_speed)

    def at_spacing(self, spacing: float) -> Flow:
        """The flow at this spacing. Of several, it is the one nearest the usual speed."""
        density = f"{1e3 * self.mass / spacing:.4g} veh/km"
        if spacing <= self.closest * (1 + 1e-6):
            raise InputError(
                f"density: {density} is too much for these vehicles. Keep it below "
                f"{1e3 * self.mass / self.closest:.4g} veh/km."
            )

        def excess(speed: float) -> float:
            return self._command(self._seen(spacing, speed))

        for speed in (self._usual_speed, self._set_speed):
            if 0 < speed < self._fastest and abs(excess(speed)) <= _STEADY:
                return self._linearised(spacing, speed)
        shares = np.concatenate([[1e-9], np.linspace(0.01, 0.99, 50), [1 - 1e-9]])
        speeds = _roots(excess, self._fastest * shares)
        if not speeds:
            self._check_defined(spacing, self._set_speed)
            raise InputError(
                f"The {self._name} controller holds no steady speed above 0 at {density}. Give "
                "another density, or a speed."
            )
        return self._linearised(spacing, min(speeds, key=lambda v: abs(v - self._usual_speed)))

    def at_speed(self, speed: float) -> Flow:
        """The densest flow at this speed."""
        spacings = self.closest * (1 + np.geomspace(1e-4, 1e3, 200))
        found = _roots(lambda spacing: self._command(self._seen(spacing, speed)), spacings)
        if not found:
            self._check_defined(10 * self.closest, speed)
            raise InputError(
                f"speed: {speed:.4g} m/s does not fix one spacing for the {self._name} controller. "
                "Give a density, or a speed below the set speed if it has a speed-density curve."
            )
        return self._linearised(found[0], speed)

    def varies_along_road(self, flow: Flow) -> bool:
        """Whether this flow is steady at x = 0 and t = 0 alone."""
        seen = self._seen(flow.spacing, flow.speed)
        for time in np.geomspace(0.1, 1e4, 40):
            seen[records.TIME], seen[records.X] = time, flow.speed * time
            if not abs(self._command(seen)) <= 1e3 * _STEADY:
                return True
        return False

    def _seen(self, spacing: float, speed: float) -> Floats:
        seen = np.zeros(records.SEEN)
        seen[records.SPEED], seen[records.SET_SPEED] = speed, self._set_speed
        seen[[records.AHEAD, records.BEHIND]] = spacing
        seen[[records.LENGTH, records.AHEAD_LENGTH, records.BEHIND_LENGTH]] = self._length
        seen[records.PERIOD] = self._drivers.period
        return seen

    def _command(self, seen: Floats) -> float:
        with np.errstate(all="ignore"):
            return float(command(self._design, self._car, seen))

    def _check_defined(self, spacing: float, speed: float) -> None:
        seen = self._seen(spacing, speed)
        is_defined = math.isfinite(self._command(seen))
        if not is_defined and (
            fault := self._drivers.explain(self._code, self._design, seen, seen[:0])
        ):
            raise InputError(f"{self._spec.table}.function: {fault}")

    def _linearised(self, spacing: float, speed: float) -> Flow:
        seen, room = self._seen(spacing, speed), min(spacing - self.closest, 100.0)
        own = min(speed, self._fastest - speed) if self._spec.is_bounded else speed
        for entry in range(records.ACCELERATION, records.SEEN):
            if self._difference(seen, entry, _NUDGE)[0]:
                raise InputError(
                    "The linear analysis cannot include a controller that reads accelerations. "
                    "Simulate a sinusoid event, and read the run's amplification."
                )
        slopes = []
        for entry, scale in enumerate((own, room, speed, room, speed)):
            slope, kink = self._difference(seen, entry, _NUDGE * scale)
            # A curve's one-sided slopes draw together as the step shrinks, and a corner's do not.
            coarse_kink = self._difference(seen, entry, 10 * _NUDGE * scale)[1]
            if not kink <= 0.5 * coarse_kink + 1e-4 * (1 + abs(slope)):
                raise InputError(
                    f"The {self._name} controller switches between two laws at a spacing of "
                    f"{spacing:.6g} m and {speed:.6g} m/s, so it cannot be linearised there. Give "
                    "a density or speed a little to either side."
                )
            slopes.append(slope)
        return Flow(spacing, speed, Slopes(*slopes))

    def _difference(self, seen: Floats, entry: int, step: float) -> tuple[float, float]:
        """The central difference, and the distance between the two one-sided ones."""
        change = step * (np.arange(seen.size) == entry)
        before, here, after = (self._command(seen + sign * change) for sign in (-1, 0, 1))
        return (after - before) / (2 * step), abs(after - 2 * here + before) / step


def _roots(function: Callable[[float], float], grid: Floats) -> list[float]:
    """Where a function passes through 0, in order. A stretch of zeros is no crossing."""
    values = np.array([function(point) for point in grid])
    rows = np.flatnonzero(np.isfinite(values) & (np.abs(values) > _STEADY))
    return [
        brentq(function, grid[low], grid[high], xtol=1e-13, disp=False)
        for low, high in itertools.pairwise(rows)
        if values[low] * values[high] < 0 and high - low <= 2
    ]
