"""A scenario's controllers, in the form that the kernel takes."""

import functools
import math
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS, Spec, spec_of
from avsim._controllers._compiling import Compiled, Contract
from avsim._controllers._spec import USUAL_PERIOD
from avsim._errors import InputError
from avsim._input.user_code import find_fault, name_of
from avsim._laws.road import lowered
from avsim._layout import Layout
from avsim._micro.faults import imperfections_in_force
from avsim._micro.single_file import records
from avsim._micro.single_file.command import arguments, inlined, sampled_arguments
from avsim._micro.single_file.records import SEEN, SETTINGS, Design
from avsim._numerics.pointers import array_at
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario

# In steady flow nothing else keeps a step from passing over a controller's pulse, or a zone.
_LONGEST_STEP, _WATCHFUL_STEP = 1.0, 0.25  # s
_COPIED = (
    "route",
    "address",
    "first_parameter",
    "is_imperfect",
    "is_held",
    "is_queued",
    "lag",
    "age",
)
_DRIVER = np.dtype(
    [(name, records.CAR[name]) for name in _COPIED]
    + [("own_set_speed", "f8"), ("longest_step", "f8")]
)
_NEEDS_SAMPLING = 'It exists under sampling: add, say, imperfections.sampling_period = "0.1 s".'


@functools.cache
def _contract(is_held: bool, memory: tuple[str, ...]) -> Contract:
    """That of a controller with this memory, which runs at samples or all the time."""
    remembered = np.dtype([(name, "f8") for name in memory])
    told: Any = sampled_arguments if is_held else arguments

    def plain(controller: Any, parameters: Any) -> Callable[..., float]:
        def entry(seen: Any, set_speed: float, slope: float, values: Any) -> float:
            try:
                return controller(*(told(seen, set_speed, slope) + parameters(values)))
            except Exception:
                return math.nan

        return entry

    def remembering(controller: Any, parameters: Any) -> Callable[..., float]:
        def entry(seen: Any, set_speed: float, slope: float, values: Any) -> float:
            own = (array_at(numba.carray(seen, 1).ctypes.data + 8 * SEEN, (1,), remembered)[0],)
            try:
                return controller(*(told(seen, set_speed, slope) + own + parameters(values)))
            except Exception:
                return math.nan

        return entry

    given, pointer = told([1.0] * SEEN, 1.0, 0.0), numba.types.CPointer(numba.float64)
    return Contract(
        roles=("me", "ahead", "behind", *["memory"] * bool(memory)),
        types=(*numba.typeof(given), *([numba.from_dtype(remembered)] if memory else [])),
        records={type(record).__name__: record._fields for record in given},
        result="one number on every path: the acceleration in m/s²",
        is_result=lambda kind: isinstance(kind, numba.types.Float | numba.types.Integer),
        signature=numba.float64(pointer, numba.float64, numba.float64, pointer),
        entry=remembering if memory else plain,
        remedies={} if is_held else dict.fromkeys(("period", "acceleration"), _NEEDS_SAMPLING),
    )


class Drivers:
    """The controllers that a scenario's vehicles have needed so far, each compiled once."""

    def __init__(self, scenario: Scenario, specs: Iterable[Spec]) -> None:
        self._scenario, self.faults = scenario, imperfections_in_force(scenario)
        self.period = self.faults.sampling_period  # 0 while no controller runs at samples.
        self.is_traced = self.faults.delay > 0 and not self.period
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
        for name in _COPIED:
            cars[name] = self._table[name][codes]
        own = self._table["own_set_speed"][codes]
        cars["set_speed"] = np.where(own > 0, own, set_speed)
        control, zones = self._scenario.controller, self._scenario.road.zones
        speed = max(control.max_speed, control.set_speed)
        steps = [(zone.end - zone.start + zone.ramp) / (2 * speed) for zone in zones]
        return max(1e-3, min([_LONGEST_STEP, *steps, *self._table["longest_step"][present]]))

    def design(self, gains: GainsInForce) -> Design:
        """What the controllers need, with the gains that are in force."""
        scenario, faults = self._scenario, self.faults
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
            "period": self.period,
            "is_traced": self.is_traced,
            "has_guard": scenario.guard.enabled,
            "time_gap": scenario.guard.time_gap,
            "counts_collisions": scenario.on_collision == "count",
        }
        settings = np.array([tuple(values[name] for name in SETTINGS.names or ())], SETTINGS)[0]
        tables = np.stack([viscous.pieces, pressure.pieces])
        return Design(settings, tables, scenario.road.zone_rows(), self._parameters)

    def is_in(self, design: Design) -> bool:
        """Whether a design holds the parameters of all of them."""
        return design.parameters is self._parameters

    def explain(self, code: int, design: Design, seen: Floats, memory: Floats) -> str:
        """What went wrong in a compiled function when its vehicle saw this; else nothing."""
        compiled, ring = self._compiled[code], design.settings.ring
        if compiled is None:
            return ""
        wanted, slope = lowered(design.zones, seen[records.X], seen[records.SET_SPEED], ring)
        told = sampled_arguments if self._table["is_held"][code] else arguments
        me, ahead, behind = told(seen.tolist(), float(wanted), float(slope))
        program = spec_of(code).program(self._scenario, Layout.SINGLE_FILE)
        own = dict(zip(program.memory if program else (), memory.tolist(), strict=False))
        rest = [SimpleNamespace(**own)] * bool(own) + compiled.values.tolist()
        with np.errstate(all="ignore"):
            fault = find_fault(compiled.function, me, ahead, behind, *rest)
        hint = "" if ahead.exists and behind.exists else " Test a neighbour's `exists` before use."
        return (
            f"{name_of(compiled.function)} {fault} It had me.speed = {me.speed:.6g}, ahead.gap = "
            f"{ahead.gap:.6g}, ahead.speed = {ahead.speed:.6g} and behind.gap = {behind.gap:.6g}. "
            f"Make it return a finite acceleration there.{hint}"
        )

    def _add(self, code: int) -> None:
        scenario, spec = self._scenario, spec_of(code)
        program, compiled = spec.program(scenario, Layout.SINGLE_FILE), None
        route, values, step = records.PAPER, [], _LONGEST_STEP
        faults, memory = self.faults, tuple(program.memory if program else ())
        is_imperfect = faults.acts_on(spec.name)
        is_held = bool(spec.needs_period or memory or (is_imperfect and faults.sampling_period))
        if is_held and not self.period:
            self.period = USUAL_PERIOD
        if program is None:
            if not spec.is_fluid:
                needs = spec.required_gains or "a `command` in its file"
                raise InputError(f"A {spec.name} vehicle needs {needs}.")
        elif program.code is inlined:
            route, values = records.INLINED, list(program.parameters.values())
        else:
            compiled = Compiled(program, _contract(is_held, memory), scenario.file)
            route, values = records.BY_ADDRESS, compiled.values.tolist()
            step = _WATCHFUL_STEP if compiled.mentions("x", "time") else step
        self._table[code] = (
            route,
            compiled.address if compiled else 0,
            self._parameters.size,
            is_imperfect,
            is_held,
            is_imperfect and faults.delay > 0,
            is_imperfect * faults.lag,
            is_imperfect * (faults.delay + faults.lag) + is_held * self.period,
            spec.own_set_speed(scenario) if spec.own_set_speed else 0.0,
            step,
        )
        self._compiled[code], self._parameters = compiled, np.append(self._parameters, values)
