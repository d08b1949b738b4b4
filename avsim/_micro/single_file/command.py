"""What each controller commands, given what its vehicle sees."""

import ctypes
import math
from typing import Any

from numba.extending import overload

from avsim._arrays import Floats
from avsim._controllers import bidirectional
from avsim._controllers._in_file import Neighbour, Own
from avsim._controllers.idm import idm
from avsim._jit import inline, routine
from avsim._laws.road import lowered
from avsim._micro.single_file import layout
from avsim._micro.single_file.layout import Design
from avsim._numerics.pointers import call_address

inlined = inline(idm)


@routine
def command(design: Design, car: Any, seen: Floats) -> float:
    """The commanded acceleration. It is not finite where the controller is not defined."""
    p, first = design.settings, car.first_parameter
    wanted, slope = lowered(design.zones, seen[layout.X], seen[layout.SET_SPEED], p.ring)
    if car.route == layout.PAPER:
        ahead = seen[layout.AHEAD], seen[layout.AHEAD_SPEED]
        behind = seen[layout.BEHIND], -seen[layout.BEHIND_SPEED]
        v = seen[layout.SPEED]
        if car.is_imperfect:
            return bidirectional.continued(p, design.tables, v, wanted, ahead, behind)
        return bidirectional.exact(p, design.tables, v, wanted, ahead, behind)
    if car.route == layout.INLINED:
        (me, front, rear), k = arguments(seen, wanted, slope), design.parameters[first:]
        return inlined(me, front, rear, k[0], k[1], k[2], k[3], k[4])
    return _call(car.address, seen, wanted, slope, design.parameters[first:])


@inline
def arguments(seen: Any, set_speed: float, slope: float) -> tuple[Own, Neighbour, Neighbour]:
    """What a controller is told of these measurements."""
    v, length = seen[layout.SPEED], seen[layout.LENGTH]
    return (
        Own(v, set_speed, seen[layout.X], length, seen[layout.TIME], slope),
        _neighbour(seen, layout.AHEAD, layout.AHEAD_SPEED, layout.AHEAD_LENGTH),
        _neighbour(seen, layout.BEHIND, layout.BEHIND_SPEED, layout.BEHIND_LENGTH),
    )


@inline
def _neighbour(seen: Any, distance: int, speed: int, length: int) -> Neighbour:
    gap = seen[distance] - 0.5 * (seen[layout.LENGTH] + seen[length])
    v = seen[layout.SPEED] + seen[speed]
    return Neighbour(gap < math.inf, gap, seen[distance], v, seen[length])


@inline
def is_past_limits(p: Any, seen: Floats) -> bool:
    """Whether an imperfect vehicle that sees this needs the bidirectional law's continuation."""
    slowest, fastest, near = bidirectional.margins(p, seen[layout.SET_SPEED])
    is_near = seen[layout.AHEAD] < near or (p.rear_weight > 0.0 and seen[layout.BEHIND] < near)
    return is_near or not slowest <= seen[layout.SPEED] <= fastest


def _call(address: int, seen: Floats, set_speed: float, slope: float, parameters: Floats) -> float:
    """Call a controller by its address, which keeps it out of the cached kernel."""
    pointer, double = ctypes.c_void_p, ctypes.c_double
    function = ctypes.CFUNCTYPE(double, pointer, double, double, pointer)(int(address))
    return function(seen.ctypes.data, set_speed, slope, parameters.ctypes.data)


@overload(_call, jit_options={"forceinline": True, "_nrt": False})
def _compiled_call(address: Any, seen: Any, set_speed: Any, slope: Any, parameters: Any) -> Any:
    def call(address: Any, seen: Any, set_speed: Any, slope: Any, parameters: Any) -> Any:
        return call_address(address, (seen, set_speed, slope, parameters))

    return call
