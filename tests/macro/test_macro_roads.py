"""Inflow, exits, speed zones, narrowings, ramps and moving bottlenecks."""

import numpy as np
import pytest
from scipy.optimize import brentq

from avsim import load_scenario
from avsim._macro.protocol import Path, Unsupported
from macro import exact
from macro.exact import CRITICAL, FREE, curve
from macro.solving import greenshields, order, solve, solver

ON_ROADS = ["nm1", "reduced", "arz", "lwr"]
EMPTY_ROAD = [[], [], []]
CAPACITY = CRITICAL * curve(CRITICAL)


def flow(density):
    return density * curve(density)


def zone(start, end, limit, ramp=0):
    return {"road.zones": [{"start": start, "end": end, "speed_limit": limit, "ramp": ramp}]}


def bottleneck(method, cell):
    """Uniform traffic, fed at x = 0, meets a zone at 4 km that passes less than its flow."""
    settings = {"duration": 400, "road.length": 6000, "inflow.demand": flow(0.025)}
    start = [[0, 4000], [0.025] * 2, [curve(0.025)] * 2]
    return solver(method, "belt", settings | zone(4000, 5000, 0.75 * FREE), start, cell=cell)


QUEUE = brentq(lambda density: flow(density) - 0.75 * CAPACITY, CRITICAL, 1)


@pytest.mark.parametrize("method", ["lwr", "arz"])
def test_a_speed_zone_gives_the_exact_solution(method):
    """A shock runs back from the zone's start, and a fan runs into the zone."""
    cells, found = [20, 10, 5, 2.5], []
    for cell in cells:
        shot = next(bottleneck(method, cell).snapshots([40]))
        x = shot.edges - 4000
        behind = exact.scalar_count(flow, 0.025, QUEUE, np.minimum(x, 0), 40)
        inside = exact.scalar_count(lambda rho: 0.75 * flow(rho), CRITICAL, 0, np.maximum(x, 0), 40)
        found.append(np.abs(shot.density * cell - np.diff(behind + inside)).sum())
    assert order(cells, found) == pytest.approx(1, abs=0.2)
    assert found[-1] < 0.1  # Vehicles, of 120.


@pytest.mark.parametrize("method", ["lwr", "arz"])
def test_the_queue_grows_at_the_rankine_hugoniot_speed(method):
    shots = list(bottleneck(method, 5).snapshots(np.linspace(100, 400, 31)))
    tails = [shot.edges[np.argmax(shot.density > (0.025 + QUEUE) / 2)] for shot in shots]
    speed = np.polyfit([shot.time for shot in shots], tails, 1)[0]
    assert speed == pytest.approx((flow(QUEUE) - flow(0.025)) / (QUEUE - 0.025), rel=0.01)
    edges = np.array([0, 2000, 3400, 4000, 5000, 6000])
    ahead, _, queue, _, beyond = shots[-1].averaged(edges)[0]
    assert (ahead, queue) == pytest.approx((0.025, QUEUE), rel=1e-6)
    through = -exact.scalar_count(lambda rho: 0.75 * flow(rho), CRITICAL, 0, [1000], 400)[0]
    assert 1000 * beyond + shots[-1].left == pytest.approx(through, rel=1e-3)


@pytest.mark.parametrize("method", ON_ROADS)
def test_steady_flow_is_the_same_all_along_the_road(method):
    settings = {"road.length": 3000, "inflow.demand": 0.2} | zone(1200, 1800, 12, ramp=150)
    shot = solve(method, "belt", 600, settings, EMPTY_ROAD, cell=20)
    assert shot.density * shot.speed == pytest.approx(0.2, rel=2e-3)
    assert shot.speed[80] <= 12.01
    assert (shot.entered, shot.waiting) == pytest.approx((120, 0), abs=1e-9)


@pytest.mark.parametrize("method", ON_ROADS)
def test_demand_that_cannot_enter_waits_and_enters_later(method):
    changes = [{"time": 100, "demand": 0}]
    settings = {"duration": 600, "road.length": 2000, "inflow": {"demand": 2, "changes": changes}}
    busy, done = solver(method, "belt", settings, EMPTY_ROAD).snapshots([100, 600])
    capacity = 0.031 * FREE if method in ("nm1", "reduced") else CAPACITY
    assert busy.entered == pytest.approx(100 * capacity, rel=1e-3)
    assert busy.entered + busy.waiting == pytest.approx(200, abs=1e-9)
    assert busy.entered == pytest.approx(busy.mass + busy.left, abs=1e-9)
    assert (done.entered, done.left, done.waiting) == pytest.approx((200, 200, 0), abs=1e-6)


@pytest.mark.parametrize("method", ON_ROADS)
def test_traffic_that_starts_off_the_road_is_counted(method):
    start = [[-100, 2200], [0.02] * 2, [25] * 2]
    settings = {"road.length": 2000, "inflow.demand": 0}
    shot = next(solver(method, "belt", settings, start).snapshots([0]))
    assert (shot.waiting, shot.mass, shot.left) == pytest.approx((2, 40, 4))


@pytest.mark.parametrize(
    ("method", "friction", "resolution"),
    [("reduced", 200, {"cell": 10}), ("nm1", 0.3, {"cell": 5}), ("nm2", 0.3, {"particles": 100})],
)
def test_the_automated_model_passes_a_zone_as_particles_do(method, friction, resolution):
    settings = {"controller.friction": friction} | zone(4500, 5500, 12, ramp=400)
    settings |= {} if method == "reduced" else {"controller.viscosity": 20_000}
    mass, x = exact.equal_masses(np.array([0, 4000]), np.full(2, 0.025), 100)

    def set_speed(x):
        t = np.clip((np.abs(x - 5000) - 500) / 400, 0, 1)
        return 12 + (FREE - 12) * t**3 * (10 - 15 * t + 6 * t**2)

    control = load_scenario("belt", settings).controller
    x, _ = exact.particles(control, x, np.full(100, FREE), mass, 100, set_speed=set_speed)
    edges = np.linspace(x[0] + 200, x[-1] - 200, 31)
    shot = solve(method, "belt", 100, settings, [[0, 4000], [0.025] * 2, [FREE] * 2], **resolution)
    wanted = exact.particle_means(x, mass, edges)
    assert wanted.max() > 1.2 * control.interaction_density
    assert np.abs(shot.averaged(edges)[0] / wanted - 1).mean() < (
        0.01 if method == "nm1" else 0.005
    )


def test_the_reduced_model_keeps_its_order_on_a_grid_that_is_fixed_to_the_road():
    settings, edges = {"road.length": "2.6 km"}, np.linspace(400, 2000, 41)
    wanted = solve("reduced", "academic", 20, cell=1).averaged(edges)[0]
    cells = [20, 10, 5, 2.5]
    shots = [solve("reduced", "academic", 20, settings, cell=cell) for cell in cells]
    found = [np.abs(shot.averaged(edges)[0] - wanted).mean() for shot in shots]
    assert shots[0].left > 0
    assert order(cells, found) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("settings", "feature"),
    [
        ({"road.length": 6000, "inflow.demand": 0.2}, "inflow"),
        (zone(5000, 6000, 15), "speed zones"),
        ({"road.length": 6000}, "an exit"),
    ],
)
def test_the_central_scheme_says_why_not_and_names_one_that_can(settings, feature):
    with pytest.raises(Unsupported, match=f"so it cannot take {feature}.*`arz` can"):
        solver("arz-central", "belt", settings)
    assert solve("arz", "belt", 360, settings).time == 360


def test_nm2s_particles_enter_as_demanded_and_leave():
    settings = {"road.length": 1000, "inflow.demand": 0.25, "vehicles": {"count": 0}}
    shot = solve("nm2", "belt", 101, settings, EMPTY_ROAD)
    on_road = FREE * (101 - np.arange(2, 101, 4))
    assert shot.edges == pytest.approx(on_road[on_road < 1000][::-1])
    assert (shot.entered, shot.left) == (25, np.count_nonzero(on_road >= 1000))


PLANE = {"road": {"length": 3000, "width": 10}, "vehicles": {"count": 0}, "detectors": None}
MERGE = {"start": 1000, "end": 1300, "width": 2.5}


@pytest.mark.parametrize("method", ["lwr", "arz"])
def test_a_narrowing_passes_its_share_of_the_capacity(method):
    narrow = {"road.narrowings": [{"start": 2000, "end": 2300, "width": 6, "ramp": 100}]}
    settings = PLANE | narrow | {"inflow": {"demand": 0.9 * CAPACITY}, "duration": 900}
    first, last = solver(method, "narrowing", settings, EMPTY_ROAD, cell=10).snapshots([800, 900])
    assert (last.left - first.left) / 100 == pytest.approx(0.6 * CAPACITY, rel=3e-3)
    queue = brentq(lambda density: flow(density) - 0.6 * CAPACITY, CRITICAL, 1)
    assert last.density[150] == pytest.approx(queue, rel=1e-3)


@pytest.mark.parametrize("method", ["lwr", "arz"])
def test_ramps_add_their_demand_and_take_their_share(method):
    ramps = {"road.on_ramps": [MERGE | {"demand": 0.1}]}
    ramps["road.off_ramps"] = [{"start": 2000, "end": 2300, "share": 0.25}]
    shot = solve(method, "narrowing", 600, PLANE | ramps | {"inflow": {"demand": 0.3}}, EMPTY_ROAD)
    flows = np.interp([500, 1150, 1700, 2700], shot.centres, shot.density * shot.speed)
    assert flows == pytest.approx([0.3, 0.4, 0.4, 0.3], rel=1e-6)
    assert shot.mass + shot.left == pytest.approx(240, rel=1e-12)


@pytest.mark.parametrize("method", ["lwr", "arz"])
def test_a_full_merge_shares_the_capacity_by_width(method):
    settings = {"road.on_ramps": [MERGE | {"demand": 0.3}], "inflow": {"demand": 0.6}}
    shot = solve(method, "narrowing", 900, PLANE | settings, EMPTY_ROAD)
    before, after = np.interp([700, 1400], shot.centres, shot.density * shot.speed)
    assert (before, after) == pytest.approx((0.8 * CAPACITY, CAPACITY), rel=2e-3)
    assert shot.mass + shot.left + shot.waiting == pytest.approx(0.9 * 900, rel=1e-12)


@pytest.mark.parametrize("method", ["lwr", "arz", "lwr-measured", "arz-measured"])
@pytest.mark.parametrize("kind", ["open", "ring"])
def test_vehicles_are_kept_with_ramps_at_the_roads_ends(method, kind):
    ramps = {"road.on_ramps": [{"start": 0, "end": 200, "demand": 0.5}], "road.kind": kind}
    ramps["road.off_ramps"] = [{"start": 2700, "end": 3000, "share": 0.4}]
    ramps |= {"inflow": None, "duration": 200} | zone(1500, 1800, 8, ramp=100)
    start = [[0, 3000], [0.03, 0.01], [5, 25]]
    made = solver(method, "narrowing", PLANE | ramps, start, greenshields(30, 0.15))
    for shot in made.snapshots([0.3, 77, 200]):
        assert shot.mass + shot.left - shot.entered == pytest.approx(60, rel=1e-12)
        assert shot.entered + shot.waiting == pytest.approx(0.5 * shot.time)
    assert min(shot.entered, shot.left) > 10


@pytest.mark.parametrize("room", [0.0, 0.3])
def test_a_slow_vehicle_is_an_exact_moving_bottleneck(room):
    """Behind it and ahead of it, the flow relative to it is `room` times the greatest such flow."""
    path = Path(np.array([0.0, 100]), np.array([2000.0, 3000]), room)
    settings = {"duration": 100, "road.kind": "ring", "road.length": 8000}
    start, vehicles = [[0, 8000], [0.03] * 2, [21] * 2], greenshields(30, 0.1, [path])
    shot = next(solver("lwr-measured", "belt", settings, start, vehicles, cell=5).snapshots([100]))
    ahead, behind = 0.1 / 3 * (1 + np.array([-1, 1]) * np.sqrt(1 - room))
    found = shot.averaged(np.array([2600.0, 2900, 3100, 3500]))[0]
    assert found[[2, 0]] == pytest.approx([ahead, behind], abs=5e-4)
    assert shot.mass == pytest.approx(240, rel=1e-12)


def test_the_central_schemes_smear_does_not_wrap_round_at_an_exit_that_traffic_never_reaches():
    endless, ending = (
        solve("arz-central", "belt", 10, settings, step=0.01)
        for settings in ({}, {"road.length": 4400})
    )
    edges = np.linspace(-2000, 6000, 41)
    assert ending.averaged(edges)[0] == pytest.approx(endless.averaged(edges)[0], abs=1e-12)
