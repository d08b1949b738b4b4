"""NM1, NM2 and the reduced model, against particles that SciPy integrates and against tables."""

import functools

import numpy as np
import pytest

from avsim import load_scenario
from avsim._laws.speed import beta, inverse_beta
from avsim._traffic.profile import profile_of
from avsim._traffic.start import initial_fleet
from macro import exact
from macro.solving import order, solve, solver

ACADEMIC = load_scenario("academic")
UNIT_TIME, UNIT_DENSITY = ACADEMIC.scales.time, ACADEMIC.scales.density
MIDDLE = 1000, 3000  # Where 0 < x < 2 lies at t = 1.


@functools.cache
def reference(name, time, count, settings=(), law=exact.paper_law):
    scenario = load_scenario(name, dict(settings))
    start = profile_of(scenario)
    mass, x = exact.equal_masses(start.x, start.density, count)
    speed = np.interp(x, start.x, start.speed)
    return exact.particles(scenario.controller, x, speed, mass, time, law=law, tolerance=1e-8)[
        0
    ], mass


def errors(shot, x, mass, within=MIDDLE):
    """The distance from the particles' density in each cell, as a share of the unit density."""
    inside = (shot.centres > within[0]) & (shot.centres < within[1])
    return np.abs(shot.density - exact.particle_means(x, mass, shot.edges))[inside] / UNIT_DENSITY


def academic_error(method, **resolution):
    shot = solve(method, "academic", UNIT_TIME, **resolution)
    return errors(shot, *reference("academic", UNIT_TIME, 2000)).mean()


def test_nm1_converges_to_the_particles_at_first_order():
    cells = [80, 40, 20, 10]
    found = [academic_error("nm1", cell=cell, step=0.02 * cell) for cell in cells]
    assert order(cells, found) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("count", "expected"), [(225, 4.2e-5), (450, 1.2e-5), (900, 4.5e-6)])
def test_nm1_has_the_known_errors_at_the_papers_settings(count, expected):
    step = 0.0033 * UNIT_TIME * (225 / count) ** 2
    assert academic_error("nm1", cell=4000 / count, step=step) == pytest.approx(expected, rel=0.1)


def test_nm1_is_the_papers_scheme():
    """(3.5)-(3.13), written out with arrays."""
    nm1 = solver("nm1", "ring", cell=20, step=0.02)
    first, last = nm1.snapshots([0, 1])
    control, ratio = nm1.scenario.controller, 0.02 / 20
    limits, loose = (control.set_speed, control.max_speed), control.interaction_density
    rho, v, R = first.density, first.edge_speed[1:], control.density_ratio
    for _ in range(50):
        w, b = v - control.set_speed, beta(v, *limits)
        flux = np.maximum(w, 0) * rho + np.minimum(w, 0) * np.roll(rho, -1)
        new, centred = rho + ratio * (np.roll(flux, 1) - flux), (np.roll(flux, 1) + flux) / 2
        r = new / loose
        k = (r - 1) ** 2 / (r * (R - r) ** 2)
        G = np.log(r) / R**2 + (1 - R**-2) * np.log((R - r) / (R - 1))
        G += (R - 1) ** 2 / R * (1 / (R - r) - 1 / (R - 1))
        carried = centred * np.where(centred >= 0, np.roll(b, 1), b)
        carried += control.viscosity * (
            control.friction * loose * G - new * k * (w - np.roll(w, 1)) / 20
        )
        momentum = (rho + np.roll(rho, -1)) / 2 * b + ratio * (carried - np.roll(carried, -1))
        b = momentum / (1 + control.friction * 0.02) / ((new + np.roll(new, -1)) / 2)
        rho, v = new, np.array([inverse_beta(value, *limits) for value in b])
    assert last.density == pytest.approx(rho, rel=1e-9)
    assert last.edge_speed[1:] == pytest.approx(v, rel=1e-9)


def test_nm2_converges_at_second_order():
    counts = np.array([56, 112, 225, 450])
    found = [academic_error("nm2", particles=count, tolerance=1e-8) for count in counts]
    assert order(1 / counts, found) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("t", "positions", "peak"),
    [
        (0.05, [1.4251935, 0.9997556, 0.5747664], 1.334005),
        (1, [1.4260665, 0.9997082, 0.5738227], 1.319905),
        (33, [1.4478854, 0.9997160, 0.5515716], 1.216958),
    ],
)
def test_nm2_gives_the_tabulated_particle_solution(t, positions, peak):
    shot = solve("nm2", "academic", t * UNIT_TIME, tolerance=1e-9)
    assert shot.edges[[-57, -113, -169]] / 1000 - t == pytest.approx(positions, abs=2e-7)
    assert shot.density.max() / UNIT_DENSITY == pytest.approx(peak, abs=1e-6)


@pytest.mark.parametrize("settings", [{}, {"road.kind": "open"}, {"controller.pressure": 2000}])
def test_nm2_equals_the_particles_from_equal_data(settings):
    settings = settings | {"controller.viscosity_law": "paper", "vehicles.spacing": 1000 / 55}
    settings |= {"road.length": None} if "road.kind" in settings else {}
    scenario = load_scenario("ring", settings)
    fleet, ring = initial_fleet(scenario), scenario.road.ring
    x, speed = exact.particles(
        scenario.controller, fleet.x[::-1], fleet.speed[::-1], 1, 5, ring=ring
    )
    shot = solve("nm2", "ring", 5, settings, tolerance=1e-9)
    assert shot.edges[:55] == pytest.approx(x, abs=1e-5)
    assert shot.edge_speed[:55] == pytest.approx(speed, abs=1e-5)


def test_the_reduced_model_converges_at_second_order():
    """Particles with so much friction follow the reduced model."""
    limit = reference("academic", UNIT_TIME, 2000, (("controller.sigma", 1e6),))
    cells = [40, 20, 10, 5]
    shots = [solve("reduced", "academic", UNIT_TIME, cell=cell) for cell in cells]
    assert order(cells, [errors(s, *limit).mean() for s in shots]) == pytest.approx(2, abs=0.2)


def test_the_reduced_models_distance_falls_like_one_over_sigma():
    shot, sigmas = solve("reduced", "academic", UNIT_TIME, cell=2), [10, 30, 100, 300]
    found = [
        errors(shot, *reference("academic", UNIT_TIME, 900, (("controller.sigma", sigma),))).max()
        for sigma in sigmas
    ]
    assert order(sigmas, found) == pytest.approx(-1, abs=0.05)
    assert found == pytest.approx([3.8e-3, 1.26e-3, 3.8e-4, 1.26e-4], rel=0.1)


@pytest.mark.parametrize("method", ["nm1", "nm2", "reduced"])
def test_the_belt_dissolves_as_among_particles(method):
    x, mass = reference("belt", 60, 500)
    edges = np.linspace(x[0], x[-1], 41)[1:-1]
    found = solve(method, "belt", 60, cell=20).averaged(edges)[0]
    assert np.abs(found / exact.particle_means(x, mass, edges) - 1).mean() < 0.01


@pytest.mark.parametrize(("set_speed", "expected"), [(102, 3279), (70, 2251), (30.8, 991)])
def test_nm2_gives_the_belts_mean_flows(set_speed, expected):
    settings = {"duration": 3600, "controller.set_speed": set_speed / 3.6}
    settings["controller.viscosity"] = 40 * 1000 * set_speed / 3.6
    times = np.append(0, np.geomspace(0.01, 3600, 200))
    shots = solver("nm2", "belt", settings).snapshots(times)
    flows = [shot.averaged(shot.edges[[0, -1]])[1][0] for shot in shots]
    assert np.trapezoid(flows, times) == pytest.approx(expected, rel=0.01)


def humped(r, R):
    """A law that is not greatest at the greatest density."""
    return 2 * np.sin(np.pi * (r - 1) / 0.4) ** 2


def humped_with_integral(r, R):
    return humped(r, R), r - 1 - 0.2 / np.pi * np.sin(2 * np.pi * (r - 1) / 0.4)


@pytest.mark.parametrize("method", ["nm1", "nm2", "reduced"])
def test_a_users_law_is_solved_as_among_particles(method):
    sigma = (("controller.sigma", 1e6 if method == "reduced" else 30),)
    wanted = reference("academic", UNIT_TIME, 450, sigma, humped_with_integral)
    shot = solve(method, "academic", UNIT_TIME, {"controller.viscosity_law": humped})
    built_in = solve(method, "academic", UNIT_TIME)
    assert errors(shot, *wanted).mean() < 0.02 * errors(built_in, *wanted).mean()


@pytest.mark.parametrize("method", ["nm1", "nm2", "reduced"])
def test_a_users_copy_of_the_built_in_law_gives_its_result(method, tmp_path):
    (tmp_path / "law.py").write_text("def k(r, R):\n    return (r - 1) ** 2 / (r * (R - r))\n")
    copied = solve(method, "belt", 20, {"controller.viscosity_law": f"{tmp_path}/law.py:k"})
    assert copied.density == pytest.approx(solve(method, "belt", 20).density, abs=1e-9)


def test_nm1_takes_a_pressure_of_its_own():
    settings = (("controller.pressure", 100),)
    wanted = reference("academic", UNIT_TIME, 900, settings)
    apart = errors(solve("nm1", "academic", UNIT_TIME, dict(settings)), *wanted).mean()
    assert apart < 0.02 * errors(solve("nm1", "academic", UNIT_TIME), *wanted).mean()


@pytest.mark.parametrize(("method", "share"), [("nm1", 0.02), ("nm2", 0.02), ("reduced", 0.05)])
def test_events_change_the_gains_and_the_set_speed(method, share):
    events = [
        {"kind": "gains", "time": "100 s", "viscosity": "200 km^2/h", "friction": "2 1/s"},
        {"kind": "set-speed", "time": "100 s", "set_speed": "32 km/h"},
    ]
    start, control = profile_of(ACADEMIC), ACADEMIC.controller
    mass, x = exact.equal_masses(start.x, start.density, 600)
    x, speed = exact.particles(control, x, np.interp(x, start.x, start.speed), mass, 100)
    changes = {"viscosity": 200e6 / 3600, "friction": 2.0, "set_speed": 32 / 3.6}
    x, _ = exact.particles(control.model_copy(update=changes), x, speed, mass, 100)
    shots = [solve(method, "academic", 200, given) for given in ({"events": events}, {})]
    changed, unchanged = (errors(shot, x, mass, (1900, 3700)).mean() for shot in shots)
    assert changed < share * unchanged
