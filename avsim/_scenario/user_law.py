"""A user's law k(r, R), checked and tabulated, so that every solver takes it as data."""

import contextlib
import functools
import logging
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._input.user_code import find_fault, name_of, user_function
from avsim._input.values import Code
from avsim._laws.conditions import LawCheck, judge
from avsim._laws.viscosity import BUILT_IN, sample_points, tabulate
from avsim._progress import notices
from avsim._scenario.schema import Scenario

_GREATEST = 1e150  # Past this, the table's coefficients overflow.
_ROUGHNESS = 0.02  # Of the values nearby: a kink stays below this, and a jump does not.
_WINDOW = 8  # Pieces either way that count as nearby.


def user_pieces(scenario: Scenario, law: Code, key: str) -> Floats:
    """The table of the user's `law`, which the scenario gives under `key`."""
    pieces, check = examine(scenario, law, key)
    is_sound = check.is_unbounded and check.is_positive and check.has_barrier
    _say_once(logging.INFO if is_sound else logging.WARNING, f"{key}: {check}")
    return pieces


@functools.lru_cache(maxsize=256)
def _say_once(level: int, message: str) -> None:
    notices.log(level, "%s", message)


def examine(scenario: Scenario, law: Code, key: str) -> tuple[Floats, LawCheck]:
    """A law's table, and the conditions that it meets. Refuses one that cannot be simulated."""
    built_in = BUILT_IN.get(law) if isinstance(law, str) else None
    function = built_in or user_function(law, key, scenario.file)
    ratio = scenario.controller.density_ratio
    k = functools.partial(_values, function, ratio, key)
    nodes = sample_points(ratio)
    values = k(nodes.ravel()).reshape(nodes.shape)
    check = judge(name_of(function), k, ratio)
    if check.onset_order < -1e-3:
        raise InputError(
            f"{key}: {check.name} grows without bound as r falls to 1, where vehicles first meet. "
            "Multiply it by a power of (r - 1)."
        )
    _check_smooth(nodes, values, k, f"{key}: {check.name}")
    return tabulate(values, ratio), check


def _values(function: Callable[..., Any], ratio: float, key: str, r: Floats) -> Floats:
    """k at each r, all finite and not negative."""
    r = np.clip(r, np.nextafter(1.0, 2.0), np.nextafter(ratio, 1.0))
    with np.errstate(all="ignore"):
        values = _at_once(function, r, ratio)
        if values is None:
            values = np.array([_at(function, point, ratio) for point in r.tolist()])
        is_good = (values > -1e-13) & (values < _GREATEST)  # Rounding may leave 0 a little below.
        if not is_good.all():
            point = float(r[~is_good][np.abs(r[~is_good] - (1 + ratio) / 2).argmin()])
            raise InputError(
                f"{key}: at r = {point:.12g} and R = {ratio:.6g}, {name_of(function)} "
                f"{find_fault(function, point, ratio)} A law takes (r, R), and for 1 < r < R "
                f"returns a number from 0 to {_GREATEST:g}."
            )
    return np.maximum(values, 0.0)


def _at(function: Callable[..., Any], r: float, ratio: float) -> float:
    with contextlib.suppress(Exception):  # The call is repeated to explain the failure.
        value = np.asarray(function(r, ratio))[()]
        if isinstance(value, numbers.Real):
            return float(value)
    return np.nan


def _at_once(function: Callable[..., Any], r: Floats, ratio: float) -> Floats | None:
    """The values from one call with an array, if the function treats its entries one by one."""
    try:
        values = np.broadcast_to(function(r.copy(), ratio), r.shape).astype(float, casting="safe")
    except Exception:  # It is written for single numbers.
        return None
    rows = np.linspace(0, r.size - 1, 7).astype(int)
    singly = [_at(function, float(r[row]), ratio) for row in rows]
    return values if np.allclose(values[rows], singly, rtol=1e-9, atol=0) else None


def _check_smooth(nodes: Floats, values: Floats, k: Callable[[Floats], Floats], what: str) -> None:
    """Refuse a law that the polynomial through each piece's nodes does not follow."""
    resolved = np.minimum(nodes[:, 0] - 1, nodes[-1, -1] - nodes[:, -1]) > 1e-6 * nodes[:, 0]
    nodes, values = nodes[resolved], values[resolved]
    middles = 0.5 * (nodes[:, 1] + nodes[:, 2])
    offsets = nodes - middles[:, None]
    fitted = np.zeros(middles.size)
    for node in range(nodes.shape[1]):
        others = np.delete(offsets, node, axis=1)
        fitted += values[:, node] * np.prod(others / (others - offsets[:, [node]]), axis=1)
    peaks = np.pad(values.max(axis=1), _WINDOW, mode="edge")
    nearby = sliding_window_view(peaks, 2 * _WINDOW + 1).max(axis=1)
    is_rough = np.abs(fitted - k(middles)) > _ROUGHNESS * nearby + 1e-9
    if is_rough.any():
        raise InputError(
            f"{what} jumps, or changes too quickly to be tabulated, near r = "
            f"{middles[is_rough][0]:.4g}. Make it continuous there, for example with a tanh."
        )
