import numpy as np
import pytest

import avsim
from avsim._laws.plane import sin_cos
from avsim._micro.plane import chebyshev
from avsim._observe.plane_energy import plane_energy
from avsim._runs.inspect import forces_on
from micro.plane.equations import (
    Equations,
    bundled,
    frame_at,
    random_start,
    scenario_of,
    solved,
    state_of,
)

RING = {"road": {"kind": "ring", "length": 112}}
NARROWING = {"road__narrowings": [{"start": 250, "end": 300, "width": 8.5, "ramp": 200}]}
ZONE = {"road__zones": [{"start": 150, "end": 250, "speed_limit": 22}]}
WEIGHTS = {"controller__heading_weight": 0.3, "controller__lateral_weight": 1.7}
APART = {"controller__pressure": 2500, "controller__rear_weight": 0.4}


def energy(model):
    return plane_energy(model.frame(), model._laws, model.traffic_scenario.road)


@pytest.mark.parametrize("settings", [{}, RING, WEIGHTS, NARROWING])
@pytest.mark.parametrize("seed", range(4))
def test_the_energy_changes_at_the_stated_rate(seed, settings):
    scenario = scenario_of(random_start(seed), solver__tolerance=1e-13, **settings)
    model, h, values = avsim.TrafficModel(scenario), 2e-5, []
    for k in range(5):
        model.advance_to(k * h)
        values.append(energy(model))
        if k == 2:
            stated = Equations(scenario, state_of(model.frame()), 29).energy_rate
    assert np.dot([1, -8, 0, 8, -1], values) / (12 * h) == pytest.approx(stated, rel=1e-7)


@pytest.mark.parametrize("count", [20, 45])
def test_the_energy_never_rises_with_one_set_speed(count):
    vehicles = {"count": count, "speed_spread": 4, "types": [{"share": 0.05, "length": 9}]}
    model = avsim.TrafficModel(bundled("overtaking", road__length=500, vehicles=vehicles))
    values = []
    for time in np.arange(0, 30, 0.25):
        model.advance_to(time)
        values.append(energy(model))
    assert (np.diff(values) < 0).all()


@pytest.mark.parametrize("settings", [RING, WEIGHTS | NARROWING | ZONE, APART])
def test_trajectories_converge_to_scipys(settings):
    start = random_start(7) | {"set_speed": np.linspace(25, 33, 10)}
    exact = solved(scenario_of(start, **settings), 8.0)
    for tolerance, bound in [(1e-6, 5e-3), (1e-9, 1e-5), (1e-13, 5e-9)]:
        frame = frame_at(scenario_of(start, solver__tolerance=tolerance, **settings), 8.0)
        assert np.abs(state_of(frame) - exact).max() < bound


SINGLE_FILE = {"x": [100, 78, 62, 50, 30, 0], "y": [0] * 6, "speed": [24, 27, 22, 29, 26, 30]}
SMALL_CARS = {
    "controller__set_speed": 30,
    "controller__max_density": 1 / 5.6,
    "controller__viscosity": 12000,
    "controller__viscosity_law": "barrier",
    "vehicles__length": 3,
    "vehicles__width": 1.3,
    "solver__tolerance": 1e-10,
}


def test_single_file_has_the_reference_values():
    frame = frame_at(scenario_of(SINGLE_FILE, **SMALL_CARS), 10.0)
    x = [390.85613, 373.11585, 356.41118, 340.36319, 322.42964, 299.99105]
    assert frame.x == pytest.approx(x, abs=1e-5)
    speed = [30.088305, 30.072347, 30.037739, 29.815874, 29.876234, 29.997331]
    assert frame.speed == pytest.approx(speed, abs=1e-6)
    assert not frame.y.any()


def test_single_file_on_a_ring_is_the_bidirectional_controller():
    settings = SMALL_CARS | {"road": {"kind": "ring", "length": 120}}
    plane, line = (
        frame_at(scenario_of(SINGLE_FILE, controller__kind=kind, **settings), 20.0)
        for kind in ("lane-free", "bidirectional")
    )
    assert state_of(plane) == pytest.approx(state_of(line), abs=1e-5)


def test_a_users_law_is_used():
    def doubled(r, R):
        return 2 * (r - 1) ** 2 / (r * (R - r) ** 2)

    own = frame_at(scenario_of(random_start(1), controller__viscosity_law=doubled), 5.0)
    built_in = frame_at(scenario_of(random_start(1), controller__viscosity=6000), 5.0)
    assert state_of(own) == pytest.approx(state_of(built_in), abs=1e-7)


def test_a_ring_is_the_same_on_every_lap_and_across_its_seam():
    start = random_start(3)
    shifts = 40.0 + 112 * np.arange(10)[::-1]
    plain = frame_at(scenario_of(start, solver__tolerance=1e-10, **RING), 5.0)
    moved = scenario_of(start | {"x": start["x"] + shifts}, solver__tolerance=1e-10, **RING)
    assert frame_at(moved, 5.0).x - shifts == pytest.approx(plain.x, abs=1e-6)


@pytest.mark.parametrize(
    "scenario",
    [
        bundled("overtaking", **ZONE, **APART),
        bundled("narrowing", road__narrowings__0__start=400),
        bundled("ring", solver__tolerance=1e-11),
    ],
    ids=["trucks", "narrowing", "single file"],
)
def test_the_forces_add_up_to_the_acceleration(scenario):
    model = avsim.TrafficModel(scenario)
    model.advance_to(4.0)
    frame = model.frame()
    forces = [forces_on(frame, row, model._laws, scenario.road) for row in range(len(frame))]
    total = [f.friction[0] + f.pressure[0] + f.viscosity[0] + f.edge[0] for f in forces]
    assert np.abs(frame.acceleration).max() > 0.01
    assert total == pytest.approx(frame.acceleration, abs=1e-7)


def test_the_series_for_sine_and_cosine():
    angles = np.linspace(-np.pi / 2, np.pi / 2, 1001)
    assert np.array(sin_cos(angles)) == pytest.approx(
        np.array([np.sin(angles), np.cos(angles)]), abs=3e-15
    )


def one_step(stiffness, rate, t, y, h):
    plan = np.empty((chebyshev.MOST_STAGES + 1, 5))
    first = latest = rate(t, y)
    change = former = 0.0
    for mu, nu, a, b, c in plan[: chebyshev.plan_step(stiffness, plan)]:
        change, former = mu * change + nu * former + h * (a * latest + b * first), change
        latest = rate(t + c * h, y + change)
    return y + change


@pytest.mark.parametrize(("stiffness", "order"), [(1, 3), (3, 2), (200, 2)])
def test_the_steps_have_their_order(stiffness, order):
    errors = []
    for count in (100, 200):
        y = 1.0
        for k in range(count):
            y = one_step(stiffness, lambda t, y: np.cos(t) * y, k / count, y, 1 / count)
        errors.append(abs(y - np.exp(np.sin(1))))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("stiffness", np.geomspace(0.5, chebyshev.GREATEST_STIFFNESS, 12))
def test_the_steps_are_stable_up_to_their_stiffness(stiffness):
    decays = np.linspace(0, stiffness, 2000)
    assert np.abs(one_step(stiffness, lambda _, y: -decays * y, 0.0, 1.0, 1.0)).max() <= 1
