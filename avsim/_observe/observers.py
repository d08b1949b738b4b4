"""Observers: density and speed along the road, from the vehicles at one instant."""

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError, suggestion
from avsim._frame import Frame, Motion
from avsim._traffic.profile import Profile

OBSERVERS = ("paper", "midpoint", "edie", "counts")
# Straight lines between the densities of uneven gaps hold too many vehicles. Past this share of
# them, the user is told.
SURPLUS = 0.05

_EMPTY_ROAD = Profile(np.empty(0), np.empty(0), np.empty(0))


def along_road(frame: Frame | Motion) -> Floats:
    """Each vehicle's speed along the road."""
    return frame.speed * (np.cos(np.nan_to_num(frame.heading)) if frame.heading.any() else 1.0)


def check_observer(observer: str) -> None:
    """Refuse a name that is not an observer's."""
    if observer not in OBSERVERS:
        raise InputError(
            f"observer: '{observer}' is unknown. {suggestion(str(observer), OBSERVERS)}"
        )


def observe_frame(frame: Frame, mass: float, ring: float, observer: str = "paper") -> Profile:
    """The profile of particles of `mass` vehicles each. On a ring it runs from 0 to `ring`.

    "paper" is (2.48)-(2.54): a gap's density stands at its rear vehicle, which is first order.
    "midpoint" puts it at the gap's middle, which is second order, and lets the traffic reach half
    a gap beyond each end. Both need a gap, so one vehicle on an open road gives an empty profile.
    "edie" is `cross_section`, for vehicles that may drive abreast.
    """
    check_observer(observer)
    if observer in ("edie", "counts"):
        return cross_section(frame, mass, ring)
    return observe_file(frame.x, frame.speed, mass, ring, observer, frame.time)


def observe_file(
    x: Floats, speed: Floats, mass: float, ring: float, observer: str, time: float = 0.0
) -> Profile:
    """The "paper" or "midpoint" profile of particles in any order. `time` is for messages."""
    x, speed = _in_file(x, speed, ring, time)
    if x.size < 2:
        return _EMPTY_ROAD
    density = mass / np.diff(x)
    if observer == "paper":
        return _one_lap(Profile(x, np.append(density, density[-1]), speed), ring)
    nodes = _half_gaps(x)
    at_nodes = np.interp(nodes, nodes[2:-2:2], density)
    # A straight line from a platoon's last gap would fill the void beside it. With this bound the
    # two half gaps hold one particle, and it acts only where one gap is over 2.4 times the next.
    at_nodes[3:-3:2] = np.minimum(at_nodes[3:-3:2], 2 * np.minimum(density[1:], density[:-1]))
    return _one_lap(Profile(nodes, at_nodes, np.interp(nodes, x, speed)), ring)


def conserving_profile(frame: Frame, mass: float, ring: float) -> Profile:
    """The midpoint observer's profile, bent so that it holds exactly the vehicles' mass.

    At a vehicle the density is `mass` over the mean of its two gaps. Then one particle's mass lies
    between the middles of those gaps, however much they differ.
    """
    x, speed = _in_file(frame.x, frame.speed, ring, frame.time)
    if x.size < 2:
        return _EMPTY_ROAD
    nodes = _half_gaps(x)
    density = mass / np.pad(nodes[2:] - nodes[:-2], 1, mode="edge")
    return _one_lap(Profile(nodes, density, np.interp(nodes, x, speed)), ring)


def cross_section(frame: Frame, mass: float, ring: float, reach: float | None = None) -> Profile:
    """Density over the whole width of the road, and the mean speed along it.

    This is Edie's definition for one instant. Each vehicle is spread over a triangle that extends
    `reach` metres either way: by default three mean spacings, but from 25 to 100 m.
    """
    if not len(frame):
        return _EMPTY_ROAD
    x, along = frame.x, along_road(frame)
    reach = reach or float(np.clip(3 * (ring or np.ptp(x)) / x.size, 25.0, 100.0))
    if ring:
        reach = min(reach, ring / 2)
        x, along = np.concatenate([x % ring + lap * ring for lap in (-1, 0, 1)]), np.tile(along, 3)
    order = np.argsort(x)
    x, along = x[order], along[order]
    nodes = np.unique(np.concatenate([x - reach, x, x + reach]))
    known = np.isfinite(along)
    count, timed, carried = (
        _triangles(x, weights, nodes, reach)
        for weights in (np.ones(x.size), known * 1.0, np.where(known, along, 0.0))
    )
    seen = timed > 1e-6
    speed = np.full(nodes.size, np.nan)
    if seen.any():
        means = np.clip(carried[seen] / timed[seen], along[known].min(), along[known].max())
        speed = np.interp(nodes, nodes[seen], means)
    return _one_lap(Profile(nodes, np.where(count > 1e-9, count, 0.0) * mass / reach, speed), ring)


def _triangles(x: Floats, weights: Floats, nodes: Floats, reach: float) -> Floats:
    """At each node, Σ weight × (1 - |x - node|/reach) over the sorted x within reach."""
    x, nodes = x - x[0], nodes - x[0]
    total, moment = (np.concatenate([[0.0], np.cumsum(terms)]) for terms in (weights, weights * x))
    rear, here, front = (np.searchsorted(x, nodes + shift) for shift in (-reach, 0.0, reach))
    behind = moment[here] - moment[rear] - (nodes - reach) * (total[here] - total[rear])
    ahead = (nodes + reach) * (total[front] - total[here]) - (moment[front] - moment[here])
    return (behind + ahead) / reach


def _in_file(x: Floats, speed: Floats, ring: float, time: float) -> tuple[Floats, Floats]:
    """Positions and speeds, rear first. A ring gets two more beyond each end of its lap."""
    x = x % ring if ring else x
    order = np.argsort(x, kind="stable")
    x, speed = x[order], speed[order]
    if ring and x.size:
        laps, rows = np.divmod(np.arange(-2, x.size + 2), x.size)
        x, speed = x[rows] + laps * ring, speed[rows]
    if np.any(np.diff(x) <= 0):
        raise InputError(
            f"observer: at {time:g} s two vehicles are abreast, so 1/gap is no density. "
            'Use the observer "edie".'
        )
    return x, speed


def _half_gaps(x: Floats) -> Floats:
    """The vehicles, the middles of their gaps, and half a gap beyond each end."""
    nodes = np.empty(2 * x.size + 1)
    nodes[1::2], nodes[2:-1:2] = x, (x[1:] + x[:-1]) / 2
    nodes[0], nodes[-1] = 2 * x[0] - nodes[2], 2 * x[-1] - nodes[-3]
    return nodes


def _one_lap(profile: Profile, ring: float) -> Profile:
    if not ring:
        return profile
    x = np.concatenate([[0.0], profile.x[(profile.x > 0) & (profile.x < ring)], [ring]])
    return Profile(x, *(np.interp(x, profile.x, y) for y in (profile.density, profile.speed)))
