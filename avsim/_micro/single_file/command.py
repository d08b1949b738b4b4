"""What each controller commands, given what its vehicle sees."""

import ctypes
import math
from typing import Any

from numba.extending import overload

from avsim._arrays import Floats
from avsim._controllers import bidirectional
from avsim._controllers._in_file import Neighbour, Own
from avsim._controllers.idm import idm, idm_acceleration
from avsim._jit import inline, routine
from avsim._laws.road import lowered
from avsim._micro.single_file import records
from avsim._micro.single_file.records import Design
from avsim._numerics.pointers import call_address

inline(idm_acceleration)
inlined = inline(idm)


@routine
def command(design: Design, car: Any, seen: Floats) -> float:
    """The commanded acceleration. It is not finite where the controller is not defined."""
    p, first = design.settings, car.first_parameter
    wanted, slope = lowered(design.zones, seen[records.X], seen[records.SET_SPEED], p.ring)
    if car.route == records.PAPER:
        ahead = seen[records.AHEAD], seen[records.AHEAD_SPEED]
        behind = seen[records.BEHIND], -seen[records.BEHIND_SPEED]
        v = seen[records.SPEED]
        if car.is_imperfect:
            return bidirectional.continued(p, design.tables, v, wanted, ahead, behind)
        return bidirectional.exact(p, design.tables, v, wanted, ahead, behind)
    if car.route == records.INLINED:
        (me, front, rear), k = arguments(seen, wanted, slope), design.parameters[first:]
        return inlined(me, front, rear, k[0], k[1], k[2], k[3], k[4])
    return _call(car.address, seen, wanted, slope, design.parameters[first:])


@inline
def arguments(seen: Any, set_speed: float, slope: float) -> tuple[Own, Neighbour, Neighbour]:
    """What a controller is told of these measurements."""
    v, length = seen[records.SPEED], seen[records.LENGTH]
    return (
        Own(v, set_speed, seen[records.X], length, seen[records.TIME], slope),
        _neighbour(seen, records.AHEAD, records.AHEAD_SPEED, records.AHEAD_LENGTH),
        _neighbour(seen, records.BEHIND, records.BEHIND_SPEED, records.BEHIND_LENGTH),
    )


@inline
def _neighbour(seen: Any, distance: int, speed: int, length: int) -> Neighbour:
    gap = seen[distance] - 0.5 * (seen[records.LENGTH] + seen[length])
    v = seen[records.SPEED] + seen[speed]
    return Neighbour(gap < math.inf, gap, seen[distance], v, seen[length])


@inline
def is_past_limits(p: Any, seen: Floats) -> bool:
    """Whether an imperfect vehicle that sees this needs the bidirectional law's continuation."""
    slowest, fastest, near = bidirectional.margins(p, seen[records.SET_SPEED])
    is_near = seen[records.AHEAD] < near or (p.rear_weight > 0.0 and seen[records.BEHIND] < near)
    return is_near or not slowest <= seen[records.SPEED] <= fastest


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
