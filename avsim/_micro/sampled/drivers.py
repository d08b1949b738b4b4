"""A scenario's controllers on the plane, each compiled once, in the form that `decide` takes."""

import math

import numpy as np

from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS, flags, spec_of
from avsim._controllers._compiling import Compiled
from avsim._controllers._on_plane import Me
from avsim._errors import InputError
from avsim._input.user_code import find_fault, name_of
from avsim._laws.bodies import swellings
from avsim._laws.plane import plane_gains
from avsim._laws.route import Roadway
from avsim._micro.sampled.contract import CALL, contract, me_of, memory_type, road_of
from avsim._micro.sampled.decide import DRIVER, Senses
from avsim._micro.sampled.forces import Forces
from avsim._micro.sampled.noise import Noise
from avsim._micro.sampled.records import Records
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

_NOISE_REACH = 8  # Standard deviations. No noise brings a vehicle from further away into range.


class Drivers:
    """The controllers that a scenario's vehicles have needed so far."""

    def __init__(self, scenario: Scenario, road: Roadway, period: float) -> None:
        self._scenario, self._road = scenario, road
        self._table = np.zeros(len(CONTROLLERS), DRIVER)
        self._compiled: dict[int, tuple[Compiled, tuple[str, ...]]] = {}
        self._values, self._zones = np.zeros(1), scenario.road.zone_rows()
        faults, self._period = scenario.imperfections, period
        self._noise = Noise(float(faults.position_noise), float(faults.speed_noise), scenario.seed)
        self._blank = np.zeros(1, CALL)
        self._fill(period=period, left=road.half_width, right=-road.half_width)
        self._fill(**road._asdict())
        for spec in scenario.specs:
            self._add(CONTROLLERS.index(spec.name))

    def senses(self, fleet: Fleet) -> Senses:
        """What the fleet's compiled functions need."""
        present = np.flatnonzero(np.bincount(fleet.controller)).tolist()
        for code in set(present) - self._compiled.keys():
            self._add(code)
        return Senses(self._table, self._values, self._blank, self._zones, self._noise)

    def forces(self, fleet: Fleet, gains: GainsInForce) -> Forces | None:
        """The lane-free law with the gains that are in force, or None if it drives nobody."""
        if not flags("has_forces")[fleet.controller].any():
            return None
        control, viscous = gains.controller, gains.viscous
        constants = plane_gains(control)
        largest = fleet.length.max(keepdims=True), fleet.width.max(keepdims=True)
        sight = viscous.free_gap * math.sqrt(swellings(constants, viscous.min_gap, *largest)[0, 0])
        sight = min(sight + _NOISE_REACH * self._noise.position, 0.5 * self._road.ring or math.inf)
        is_own = control.pressure is not None or control.pressure_law is not None
        laws = viscous, gains.pressure, is_own
        faults = self._scenario.imperfections
        times = self._period, self._period + faults.delay + faults.lag
        return Forces(constants, *laws, sight, *times, self._zones, self._noise)

    def explain(self, code: int, calls: Records, others: Records, memory: Floats) -> str:
        """What went wrong in the function when it was given this."""
        (compiled, names), call = self._compiled[code], calls.view(np.recarray)[0]
        own = np.zeros(1, memory_type(names)).view(np.recarray)
        own.view(np.ndarray).view(float)[: len(names)] = memory[: len(names)]
        me = me_of(call)
        given = Me._make(map(float, me)), others[: call.count].view(np.recarray)
        with np.errstate(all="ignore"):
            road, values = road_of(call, self._road), compiled.values.tolist()
            fault = find_fault(compiled.function, *given, road, own[0], *values)
        return (
            f"{name_of(compiled.function)} {fault} It had me.vx = {me.vx:.6g}, me.y = {me.y:.6g} "
            f"and {call.count} others in sight. Make it return two finite accelerations there."
        )

    def _fill(self, **values: float | Floats) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                self._blank[name], self._blank[f"{name}_rows"] = value.ctypes.data, len(value)
            else:
                self._blank[name] = value

    def _add(self, code: int) -> None:
        scenario, spec = self._scenario, spec_of(code)
        program = spec.program(scenario, scenario.road.layout)
        if program is None and spec.has_forces:
            return
        if program is None:
            raise InputError(f"A {spec.name} vehicle needs {spec.required_gains or 'a `drive`'}.")
        names = tuple(program.memory)
        compiled = Compiled(program, contract(names), scenario.file)
        self._table[code] = (compiled.address, self._values.size, len(names), program.sight)
        self._compiled[code] = compiled, names
        self._values = np.append(self._values, compiled.values)
