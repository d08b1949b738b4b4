"""A scenario's controllers, in the form that the kernel takes."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numba
import numpy as np

from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS, SPECS, Spec
from avsim._controllers._compiling import Compiled, Contract
from avsim._controllers._in_file import Neighbour, Own
from avsim._errors import InputError
from avsim._input.user_code import find_fault, name_of
from avsim._laws.road import lowered
from avsim._layout import Layout
from avsim._micro.single_file import records
from avsim._micro.single_file.command import arguments, inlined
from avsim._micro.single_file.records import SETTINGS, Design
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario

# In steady flow nothing else keeps a step from passing over a controller's pulse, or a zone.
_LONGEST_STEP, _WATCHFUL_STEP = 1.0, 0.25  # s
_DRIVER = np.dtype(
    [(name, "i8") for name in ("route", "address", "first_parameter", "is_imperfect")]
    + [("own_set_speed", "f8"), ("longest_step", "f8")]
)


def _entry(controller: Any, parameters: Any) -> Callable[..., float]:
    def entry(seen: Any, set_speed: float, slope: float, values: Any) -> float:
        try:
            return controller(*(arguments(seen, set_speed, slope) + parameters(values)))
        except Exception:
            return math.nan

    return entry


_POINTER = numba.types.CPointer(numba.float64)
_CONTRACT = Contract(
    roles=("me", "ahead", "behind"),
    types=tuple(numba.typeof(arguments([1.0] * records.SEEN, 1.0, 0.0))),
    records={record.__name__: record._fields for record in (Own, Neighbour)},
    result="one number on every path: the acceleration in m/s²",
    is_result=lambda kind: isinstance(kind, numba.types.Float | numba.types.Integer),
    signature=numba.float64(_POINTER, numba.float64, numba.float64, _POINTER),
    entry=_entry,
)


class Drivers:
    """The controllers that a scenario's vehicles have needed so far, each compiled once."""

    def __init__(self, scenario: Scenario, specs: Iterable[Spec]) -> None:
        self._scenario = scenario
        self._table = np.zeros(len(CONTROLLERS), _DRIVER)  # By code.
        self._compiled: dict[int, Compiled | None] = {}
        self._parameters = np.zeros(0)
        for spec in specs:
            self._add(CONTROLLERS.index(spec.name))

    def assign(self, cars: Any, codes: Any, set_speed: Floats | float) -> float:
        """Hand the cars to the controllers with these codes. Returns the longest step for them."""
        present = np.flatnonzero(np.bincount(codes))
        for code in set(present.tolist()) - self._compiled.keys():
            self._add(code)
        for name in ("route", "address", "first_parameter", "is_imperfect"):
            cars[name] = self._table[name][codes]
        own = self._table["own_set_speed"][codes]
        cars["set_speed"] = np.where(own > 0, own, set_speed)
        control, zones = self._scenario.controller, self._scenario.road.zones
        speed = max(control.max_speed, control.set_speed)
        steps = [(zone.end - zone.start + zone.ramp) / (2 * speed) for zone in zones]
        return max(1e-3, min([_LONGEST_STEP, *steps, *self._table["longest_step"][present]]))

    def design(self, gains: GainsInForce) -> Design:
        """What the controllers need, with the gains that are in force."""
        scenario, faults = self._scenario, self._scenario.imperfections
        control, viscous, pressure = gains.controller, gains.viscous, gains.pressure
        values = {
            **dict(control),
            **dict(faults),
            "ring": scenario.road.ring,
            "tolerance": scenario.solver.tolerance,
            "free_gap": viscous.free_gap,
            "min_gap": viscous.min_gap,
            "viscous_scale": viscous.scale,
            "pressure_scale": pressure.scale,
            "one_law": control.pressure is None and control.pressure_law is None,
            "max_acceleration": faults.max_acceleration or math.inf,
            "max_deceleration": faults.max_deceleration or math.inf,
            "seed": scenario.seed,
        }
        settings = np.array([tuple(values[name] for name in SETTINGS.names or ())], SETTINGS)[0]
        tables = np.stack([viscous.pieces, pressure.pieces])
        return Design(settings, tables, scenario.road.zone_rows(), self._parameters)

    def is_in(self, design: Design) -> bool:
        """Whether a design holds the parameters of all of them."""
        return design.parameters is self._parameters

    def explain(self, code: int, design: Design, seen: Floats) -> str:
        """What went wrong in a compiled function when its vehicle saw this; else nothing."""
        compiled, ring = self._compiled[code], design.settings.ring
        if compiled is None:
            return ""
        wanted, slope = lowered(design.zones, seen[records.X], seen[records.SET_SPEED], ring)
        me, ahead, behind = arguments(seen.tolist(), float(wanted), float(slope))
        with np.errstate(all="ignore"):
            fault = find_fault(compiled.function, me, ahead, behind, *compiled.values.tolist())
        hint = "" if ahead.exists and behind.exists else " Test a neighbour's `exists` before use."
        return (
            f"{name_of(compiled.function)} {fault} It had me.speed = {me.speed:.6g}, ahead.gap = "
            f"{ahead.gap:.6g}, ahead.speed = {ahead.speed:.6g} and behind.gap = {behind.gap:.6g}. "
            f"Make it return a finite acceleration there.{hint}"
        )

    def _add(self, code: int) -> None:
        scenario, spec = self._scenario, SPECS[CONTROLLERS[code]]
        program, compiled = spec.program(scenario, Layout.SINGLE_FILE), None
        route, values, step = records.PAPER, [], _LONGEST_STEP
        if program is None:
            if not spec.is_fluid:
                needs = spec.required_gains or "a `command` in its file"
                raise InputError(f"A {spec.name} vehicle needs {needs}.")
        elif program.code is inlined:
            route, values = records.INLINED, list(program.parameters.values())
        else:
            compiled = Compiled(program, _CONTRACT, scenario.file)
            route, values = records.BY_ADDRESS, compiled.values.tolist()
            step = _WATCHFUL_STEP if compiled.mentions("x", "time") else step
        self._table[code] = (
            route,
            compiled.address if compiled else 0,
            self._parameters.size,
            scenario.imperfections.acts_on(spec.name),
            spec.own_set_speed(scenario) if spec.own_set_speed else 0.0,
            step,
        )
        self._compiled[code], self._parameters = compiled, np.append(self._parameters, values)
