"""What each controller commands, given what its vehicle sees."""

import ctypes
import math
from typing import Any

from numba.extending import overload

from avsim._arrays import Floats
from avsim._controllers import bidirectional
from avsim._controllers._in_file import Neighbour, Own, SampledNeighbour, SampledOwn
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
        if not car.is_continued:
            return bidirectional.exact(p, design.tables, v, wanted, ahead, behind)
        free = bidirectional.continued(p, design.tables, v, wanted, ahead, behind)
        value = bidirectional.bounded(p, free, v, car.age) if car.age > 0.0 else free
        car.is_outside = value != free or bidirectional.is_outside(p, v, wanted, ahead, behind)
        return value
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
def sampled_arguments(seen: Any, set_speed: float, slope: float) -> tuple[Any, Any, Any]:
    """The same for a controller that runs at samples."""
    me, ahead, behind = arguments(seen, set_speed, slope)
    own = me[:] + (seen[records.ACCELERATION], seen[records.PERIOD])  # noqa: RUF005
    front = ahead[:] + (seen[records.AHEAD_ACCELERATION],)  # noqa: RUF005
    rear = behind[:] + (seen[records.BEHIND_ACCELERATION],)  # noqa: RUF005
    return SampledOwn(*own), SampledNeighbour(*front), SampledNeighbour(*rear)  # type: ignore[call-arg]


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
