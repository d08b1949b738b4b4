"""The guard's rules where the road's edges move in.

The *walls* are what safety needs: a vehicle's band must fit between them up to its stopping point.
A vehicle that came to rest against a wall could never turn away, since it cannot move sideways. So
the guard also keeps it inside a *funnel*: edges that move in early, and gently enough to follow.
"""

from avsim._jit import inline, routine
from avsim._laws.guard import MARGIN, Body, Rules, band, drift, reach, stopping_distance
from avsim._laws.route import STEEPEST_TAPER, Roadway, Route, Strip, closed, narrowest

LEAD = 2.0  # Body lengths by which a funnel comes before its wall. They leave room to turn.
FORESIGHT = 1.5  # s in which the guard steers a vehicle back into its funnel.
_SLOPE_SHARE = 0.4  # Of the steepest heading. From rest, a vehicle needs twice the funnel's slope.
_LEAST_TAPER = 8.0  # Body lengths, in which one that runs along the edge can begin to turn.


@routine
def funnel(
    rules: Rules, road: Roadway, route: Route, length: float, stop: float, ahead: float
) -> tuple[float, float]:
    """The funnel's edges for a vehicle whose stopping point goes from `stop` to `ahead` more."""
    run, least = STEEPEST_TAPER / (_SLOPE_SHARE * rules.slope), _LEAST_TAPER * length
    far = stop + ahead + LEAD * length
    left, right = narrowest(road, stop, far, run, least)
    entry, exit, width = route.entry, route.exit, 2.0 * road.half_width
    if entry.width > 0.0 and far < entry.end:
        share = closed(entry.end - far, max(least, run * entry.width))
        right = -road.half_width - entry.width * (1.0 - share)
    if exit.width > 0.0:
        share = closed(exit.end - far, max(least, run * width))
        left = min(left, road.half_width - width * share)
        right = -road.half_width - exit.width if stop > exit.start else right
    return left, right


@inline
def excess(
    rules: Rules, y: float, w: float, width: float, edges: tuple[float, float]
) -> tuple[float, float]:
    """How far a vehicle's left and right sides are outside the `edges`, if it falls back now."""
    moved = drift(rules, w)
    half = 0.5 * (width + MARGIN)
    return y + max(moved, 0.0) + half - edges[0], edges[1] - (y + min(moved, 0.0) - half)


@routine
def feasible(rules: Rules, road: Roadway, route: Route, body: Body) -> Route:
    """The route, without its off-ramp if the vehicle can no longer be sure of reaching that."""
    exit = route.exit
    if exit.width == 0.0 or is_on_exit(road, route, body.x, band(rules, body)[0]):
        return route
    alone = Route(Strip(0.0, 0.0, 0.0), exit)
    bare = Roadway(
        road.half_width, road.ring, 1, road.narrowings[:0], road.on_ramps, road.off_ramps
    )
    stop = body.x + stopping_distance(body.u, rules.braking, rules.period)
    edges = funnel(rules, bare, alone, body.length, stop, 0.0)
    is_late = excess(rules, body.y, body.w, body.width, edges)[0] > 2.0 * MARGIN
    mouth = funnel(rules, bare, alone, body.length, exit.start, LEAD * body.length)[0]
    is_too_small = min(mouth + road.half_width, exit.width) < body.width + 4.0 * MARGIN
    return Route(route.entry, Strip(0.0, 0.0, 0.0)) if is_late or is_too_small else route


@inline
def is_on_exit(road: Roadway, route: Route, x: float, low: float) -> bool:
    """Whether a band whose least y is `low` reaches onto the vehicle's off-ramp."""
    return route.exit.width > 0.0 and x >= route.exit.start and low < -road.half_width


@routine
def walls(
    rules: Rules, road: Roadway, route: Route, body: Body, low: float, stop: float
) -> tuple[float, float]:
    """The edges between which a band must lie, from the vehicle to the stopping point `stop`."""
    extent = reach(rules, body.length, body.width)
    near, far = body.x - extent, stop + extent + MARGIN
    left, right = narrowest(road, near, far, 0.0, 0.0)
    entry, exit, side = route.entry, route.exit, -road.half_width
    if entry.width > 0.0 and far < entry.end:
        right = side - entry.width
    is_committed = is_on_exit(road, route, body.x, low)
    if exit.width > 0.0 and near >= exit.start and (is_committed or far < exit.end):
        right = side - exit.width
    return (side if is_committed and far >= exit.end else left), right
