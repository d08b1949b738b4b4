"""How a controller's `drive` is called: the numbers at a few addresses become its arguments."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

from avsim._controllers._compiling import Contract
from avsim._controllers._on_plane import OTHER, Me, Road
from avsim._jit import inline
from avsim._laws.route import Roadway, Route, Strip, guides, narrowest
from avsim._numerics.pointers import array_at

_STRIPS = [f"{ramp}_{name}" for ramp in Route._fields for name in Strip._fields]
_ARRAYS = ("narrowings", "on_ramps", "off_ramps")

# One call. Its first fields change from vehicle to vehicle. Arrays are an address and their rows.
CALL = np.dtype(
    [(name, "f8") for name in (*Me._fields, "left", "right", *_STRIPS, "across")]
    + [(name, "i8") for name in ("others", "count", "memory", "lanes")]
    + [(name, "f8") for name in ("half_width", "ring")]
    + [(name, "i8") for array in _ARRAYS for name in (array, f"{array}_rows")]
)


@inline
def me_of(c: Any) -> Me:
    """The `me` of a call."""
    return Me(
        c.x, c.y, c.vx, c.vy, c.ax, c.ay, c.set_speed, c.length, c.width, c.time, c.period, c.draw
    )


@inline
def road_of(c: Any, shape: Roadway) -> Road:
    """The `road` of a call."""
    entry = Strip(c.entry_start, c.entry_end, c.entry_width)
    route = Route(entry, Strip(c.exit_start, c.exit_end, c.exit_width))
    return Road(c.left, c.right, 2.0 * c.half_width, c.lanes, (shape, route, c.x))


@register_jitable
def _shape(c: Any) -> Roadway:
    narrowings = array_at(c.narrowings, (c.narrowings_rows, 5), np.float64)
    on_ramps = array_at(c.on_ramps, (c.on_ramps_rows, 3), np.float64)
    off_ramps = array_at(c.off_ramps, (c.off_ramps_rows, 3), np.float64)
    return Roadway(c.half_width, c.ring, c.lanes, narrowings, on_ramps, off_ramps)


def _edge_method(name: str, side: int) -> None:
    @overload_method(numba.types.NamedTuple, name, strict=False)
    def method(road: Any, ahead: Any) -> Any:
        if road.instance_class is not Road:
            return None

        def edge(road: Any, ahead: Any) -> float:
            return guides(road.course[0], road.course[1], road.course[2] + ahead)[side]

        return edge


_edge_method("left_at", 0)
_edge_method("right_at", 1)


@overload_method(numba.types.NamedTuple, "narrowest", strict=False)
def _narrowest_method(road: Any, near: Any, far: Any) -> Any:
    def edges(road: Any, near: Any, far: Any) -> tuple[float, float]:
        return narrowest(road.course[0], road.course[2] + near, road.course[2] + far, 0.0, 0.0)

    return edges if road.instance_class is Road else None


def memory_type(names: tuple[str, ...]) -> np.dtype:
    """The record that a controller gets as `memory`."""
    return np.dtype([(name, "f8") for name in names or ("_",)])


def _is_pair(kind: Any) -> bool:
    numbers = numba.types.Float | numba.types.Integer
    is_tuple = isinstance(kind, numba.types.BaseTuple)
    return is_tuple and len(kind) == 2 and all(isinstance(entry, numbers) for entry in kind)


@functools.cache
def contract(memory: tuple[str, ...]) -> Contract:
    """That of a controller with this memory."""
    remembered = memory_type(memory)

    def entry_for(controller: Any, parameters: Any) -> Callable[..., float]:
        def entry(address: int, values: Any) -> float:
            c = array_at(address, (1,), CALL)[0]
            others, own = (
                array_at(c.others, (c.count,), OTHER),
                array_at(c.memory, (1,), remembered),
            )
            try:
                given = (me_of(c), others, road_of(c, _shape(c)), own[0])
                along, c.across = controller(*(given + parameters(values)))
            except Exception:
                return math.nan
            return along

        return entry

    call, table = np.zeros(1, CALL).view(np.recarray)[0], np.zeros((1, 1))
    road = road_of(call, Roadway(0.0, 0.0, 1, table, table, table))
    given = (me_of(call), np.zeros(1, OTHER), road, np.zeros(1, remembered)[0])
    return Contract(
        roles=("me", "others", "road", "memory"),
        types=tuple(numba.typeof(value) for value in given),
        records={
            "Me": Me._fields,
            "Road": (*Road._fields[:-1], "left_at", "right_at", "narrowest"),
            "Other": OTHER.names or (),
        },
        remedies={"speed": "Use vx and vy, along and across the road."},
        result="two numbers on every path: the accelerations along and across the road, in m/s²",
        is_result=_is_pair,
        signature=numba.float64(numba.uintp, numba.types.CPointer(numba.float64)),
        entry=entry_for,
    )
