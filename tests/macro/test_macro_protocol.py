"""What all macroscopic solvers promise: mass, signs, steps, limits and reasons."""

import re

import numpy as np
import pytest

from avsim import InputError, RunError
from avsim._macro.methods import METHODS
from avsim._macro.protocol import Snapshot, TooSlow, UnstableStep, Unsupported
from macro.solving import solve, solver

AUTOMATED = [name for name, method in METHODS.items() if method.is_automated]
UNMEASURED = [name for name, method in METHODS.items() if not method.is_measured]
EXPLICIT = ["nm1", "arz", "arz-central", "lwr"]
ON_GRIDS = [*EXPLICIT, "reduced"]


def check_sound(shots, mass):
    for shot in shots:
        assert shot.mass + shot.left - shot.entered == pytest.approx(mass, rel=1e-12)
        assert shot.density.min() >= 0
        assert np.all((shot.speed >= 0) & (shot.speed < 70))
        assert np.all(np.diff(shot.edges) > 0)


@pytest.mark.parametrize("name", ["belt", "academic", "ring"])
@pytest.mark.parametrize("method", UNMEASURED)
def test_the_bundled_scenarios_solve_with_default_settings(method, name):
    made = solver(method, name)
    shots = list(made.snapshots(np.linspace(0, made.scenario.duration, 7)))
    count = made.resolution.particles
    check_sound(shots, made.start.mass * (1 - 1 / count if count and name != "ring" else 1))
    assert 0 < made.steps_taken < 4 * made.cost().steps


@pytest.mark.parametrize("seed", range(16))
def test_mass_and_signs_hold_for_jams_beside_an_empty_road(seed):
    rng = np.random.default_rng(seed)
    x, density = np.sort(rng.uniform(0, 1500, 6)), rng.permutation([0, 0.01, 0.03, 0.06, 0.16])
    start = [np.repeat(x, 2)[1:-1], np.repeat(density, 2), np.repeat(rng.uniform(1, 30, 5), 2)]
    settings = {
        "duration": 30,
        "controller.viscosity_law": str(rng.choice(["paper", "barrier"])),
        "controller.viscosity": 10 ** rng.uniform(3, 5),
        "arz.relaxation": 10 ** rng.uniform(-1, 3),
    }
    zones = [{"start": 900, "end": 1200, "speed_limit": 5, "ramp": 100 * (seed // 8)}]
    ring = {"road.kind": "ring", "road.length": 1600}
    roads = [{}, ring, ring | {"road.zones": zones}]
    roads.append({"road.length": 1600, "road.zones": zones, "inflow.demand": 1})
    for method in ON_GRIDS if seed % 4 < 2 else ["nm1", "reduced", "arz", "lwr"]:
        made = solver(method, "belt", settings | roads[seed % 4], start)
        shots = list(made.snapshots(np.linspace(0, 30, 8)))
        check_sound(shots, np.diff(x) @ density)
        if method in AUTOMATED:
            assert max(shot.density.max() for shot in shots) < 0.18


@pytest.mark.parametrize("method", ["arz", "arz-central", "lwr"])
def test_output_times_do_not_change_a_human_run(method):
    made = solver(method, "belt")
    *_, often = made.snapshots(np.linspace(0, 100, 38))
    assert often.density == pytest.approx(next(made.snapshots([100])).density, abs=1e-14)


@pytest.mark.parametrize("method", UNMEASURED)
def test_a_solver_can_be_run_again(method):
    made = solver(method, "belt")
    first, again = (next(made.snapshots([10])) for _ in range(2))
    assert np.array_equal(first.density, again.density)


@pytest.mark.parametrize("times", [[2, 1], [-1], [np.nan], [np.inf]])
def test_times_out_of_order_are_refused(times):
    with pytest.raises(InputError, match="in order"):
        list(solver("lwr", "belt").snapshots(times))


@pytest.mark.parametrize("name", ["belt", "academic", "ring"])
@pytest.mark.parametrize("method", EXPLICIT)
def test_an_unstable_step_is_refused_with_one_that_works(method, name):
    with pytest.raises(UnstableStep) as refusal:
        solver(method, name, step=50)
    step = float(re.search(r"largest stable step is (\S+) s", str(refusal.value))[1])
    assert 0.99 * refusal.value.largest <= step <= refusal.value.largest
    at_limit, usual = solve(method, name, 60, step=step), solve(method, name, 60)
    edges = usual.edges[::5]
    ring = 1000 * (name == "ring")
    apart = at_limit.averaged(edges, ring)[0] - usual.averaged(edges, ring)[0]
    assert np.abs(apart).max() < 0.05 * usual.density.max()


def test_nm1_stops_if_a_given_step_becomes_unstable():
    colliding = [
        [0, 500, 500, 1200, 1200, 1700],
        [0.03, 0.03, 0, 0, 0.03, 0.03],
        [30] * 3 + [2] * 3,
    ]
    with pytest.raises(RunError, match=r"became unstable at .* Leave grid.step out"):
        solve("nm1", "belt", 60, {"controller.friction": 0.001}, colliding, step=0.05)


def test_nm1s_limit_is_where_a_users_law_is_greatest():
    def humped(r, R):
        return np.sin(np.pi * (r - 1) / 0.34) ** 2

    with pytest.raises(UnstableStep):
        solver("nm1", "academic", {"controller.viscosity_law": humped}, step=0.5)


@pytest.mark.parametrize(
    ("method", "name", "resolution", "remedy"),
    [
        ("nm1", "belt", {"cell": 0.5}, "hours .* larger grid.cell"),
        ("nm2", "belt", {"particles": 10_000}, "hours .* fewer particles"),
        ("reduced", "belt", {"cell": 0.01}, "days .* larger grid.cell"),
        ("lwr", "belt", {"step": 1e-320}, "leave grid.step out"),
    ],
)
def test_a_run_of_hours_is_refused_with_the_remedy(method, name, resolution, remedy):
    with pytest.raises(TooSlow, match=remedy):
        solver(method, name, **resolution)


def test_the_estimate_of_a_long_run_follows_the_falling_stiffness():
    made = solver("nm1", "belt", cell=12)
    list(made.snapshots([360]))
    assert made.cost().steps == pytest.approx(made.steps_taken, rel=0.5)


@pytest.mark.parametrize("method", ON_GRIDS)
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (1e-3, "past the limit of 2,000,000. Raise grid.cell"),
        (1e-320, "past the limit"),
        (5000, "cannot resolve the traffic. Use 1000 m or less"),
        (-1, "above 0"),
        (np.nan, "above 0"),
    ],
)
def test_cells_are_limited(method, cell, message):
    with pytest.raises(InputError, match=message):
        solver(method, "belt", cell=cell)


def test_particles_are_limited():
    with pytest.raises(InputError, match="past the limit"):
        solver("nm2", "belt", particles=10**12)
    with pytest.raises(Unsupported, match="two particles"):
        solver("nm2", "belt", particles=1)


@pytest.mark.parametrize("method", AUTOMATED)
@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"mix.idm": 0.2}, "has idm vehicles"),
        ({"imperfections.delay": 0.2}, "perfect vehicles"),
        ({"controller.rear_weight": 0}, "rear_weight"),
        ({"vehicles.set_speed_spread": 1}, "one set speed"),
        ({"events": [{"kind": "brake", "time": 5}]}, "brake event at 5 s"),
    ],
)
def test_what_lies_outside_the_automated_model_is_named(method, settings, reason):
    with pytest.raises(Unsupported, match=reason):
        solver(method, "ring", settings)


def test_the_reduced_model_needs_one_law():
    with pytest.raises(Unsupported, match="one law"):
        solver("reduced", "ring", {"controller.pressure": 100})


def test_a_misspelt_method_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'reduced'"):
        solver("reduce", "belt")


def test_averages_wrap_round_a_ring():
    shot = Snapshot(0, np.array([130.0, 180, 230]), np.array([1.0, 3]), np.array([2.0, 1]))
    density, flow = shot.averaged(np.array([0.0, 50, 100]), ring=100)
    assert density == pytest.approx([2.2, 1.8])
    assert flow == pytest.approx([2.6, 2.4])
