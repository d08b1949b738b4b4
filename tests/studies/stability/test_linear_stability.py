"""The linear analysis against closed forms, and against simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import avsim
from micro.single_file.by_scipy import column, shape_and_integral


def values(result, mode):
    rows = result.eigenvalues[result.eigenvalues["mode"] == mode]
    return rows["real"].to_numpy() + 1j * rows["imaginary"].to_numpy()


def coupling(scenario, density, mass=1.0):
    """ρ²κ(ρ)/(m² q(v*))."""
    c = scenario.controller
    k = shape_and_integral(c.viscosity_law, density / c.interaction_density, c.density_ratio)[0]
    q = c.max_speed**2 / (c.set_speed * (c.max_speed - c.set_speed))
    return density**2 * c.viscosity * k / (mass**2 * q)


@pytest.mark.parametrize(
    ("name", "density"), [("ring", 0.055), ("belt", 0.07), ("belt-4500", 0.07)]
)
def test_the_ring_eigenvalues_of_the_papers_controller(name, density):
    result = avsim.stability(name, density=density)
    n, scenario = result.count, result.scenario
    rate = coupling(scenario, density, avsim.TrafficModel(scenario)._laws.mass)
    pairs = [[-scenario.controller.friction] * n, -4 * np.sin(np.pi * np.arange(n) / n) ** 2 * rate]
    found = result.eigenvalues
    assert found["real"].to_numpy() == pytest.approx(-np.sort(-np.array(pairs).T).ravel(), rel=1e-6)
    assert found["imaginary"].abs().max() < 1e-6
    assert result.is_stable and result.is_string_stable


@pytest.mark.parametrize("delay", [1e-4, 0.5, 4.0, 60.0])
def test_with_a_delay_the_common_speed_follows_lamberts_function(delay):
    found = values(avsim.stability("ring", overrides={"imperfections.delay": delay}), 0)
    exact = lambertw(-0.5 * delay) / delay
    assert np.abs(found - exact).min() < 1e-7 * abs(exact)
    assert found.real.max() == pytest.approx(max(exact.real, 0), abs=1e-9)


def test_delay_margins_have_their_closed_forms():
    """The shortest wave obeys s² + exp(-sd) (αs + γ) = 0, and lone vehicles s + σ exp(-sd) = 0."""
    result = avsim.stability("ring", density=0.1, overrides={"vehicles.count": 54})
    rate = 4 * coupling(result.scenario, 0.1)
    alpha, gamma = 0.5 + rate, 0.5 * rate
    omega = math.sqrt((alpha**2 + math.hypot(alpha**2, 2 * gamma)) / 2)
    assert result.delay_margin == pytest.approx(math.atan2(alpha * omega, gamma) / omega, rel=1e-5)
    apart = avsim.stability("ring", density="20 veh/km")
    assert apart.delay_margin == pytest.approx(math.pi / (2 * 0.5), rel=1e-5)
    assert apart.growth_rate == 0 and "neutral" in str(apart)


@pytest.mark.parametrize("period", [3.99, 4.01])
def test_a_held_command_is_unstable_from_two_over_its_gain(period):
    changes = {"imperfections.sampling_period": period}
    assert avsim.stability("ring", density=0.02, overrides=changes).is_stable == (period < 4)


@pytest.mark.parametrize("time_gap", [1.0, 1.07, 1.12, 1.5])
def test_acc_is_string_stable_where_its_criterion_says(time_gap):
    changes = {"controller.kind": "acc", "acc.time_gap": time_gap}
    result = avsim.stability("braking", speed=15, overrides=changes)
    assert result.is_string_stable == (0.23 * time_gap**2 + 2 * 0.8 * time_gap >= 2)
    assert 1 / result.density == pytest.approx(6.5 + 15 * time_gap)
    s = 2j * np.pi * np.geomspace(1e-4, 1, 2000)
    exact = (0.8 * s + 0.23) / (s * s + (0.8 + 0.23 * time_gap) * s + 0.23)
    assert result.response(s.imag / (2 * np.pi)) == pytest.approx(exact)
    assert result.peak_gain == pytest.approx(np.abs(exact).max(), rel=1e-6)


FAULTS = [
    {},
    {"delay": 0.25, "lag": 0.2},
    {"sampling_period": 0.5},
    {"sampling_period": 0.25, "delay": 0.3, "lag": 0.1},
    {"sampling_period": 0.02, "delay": 0.41},
]


@pytest.mark.parametrize("faults", FAULTS)
def test_a_simulated_wave_grows_at_the_predicted_rate(faults):
    changes = {"imperfections": faults, "duration": 150, "record_every": 50}
    speed = avsim.stability("stop-and-go").speed
    changes |= {"vehicles.position_spread": 1e-3, "vehicles.speed": speed, "solver.tolerance": 1e-9}
    run, result = (call("stop-and-go", overrides=changes) for call in (avsim.run, avsim.stability))
    waves = np.fft.fft(column(run, "speed"))
    for mode in (1, 2, 3):
        expected = np.exp(50 * values(result, mode)[0])
        assert waves[3, mode] / waves[2, mode] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("faults", FAULTS[:4])
@pytest.mark.parametrize(
    "changes",
    [
        {"road": {"kind": "ring", "length": 120}, "controller.viscosity": 15_000},
        {"controller.pressure": 0, "controller.rear_weight": 0.5},
        {"controller.kind": "idm"},
        {"controller.kind": "acc"},
        {"controller.kind": "follow-the-leader"},
    ],
)
def test_a_simulated_sinusoid_has_the_predicted_gain_and_phase(changes, faults):
    changes = changes | {"vehicles": {"count": 6, "spacing": 20}, "imperfections": faults}
    result = avsim.stability("braking", overrides=changes)
    changes |= {"vehicles.speed": result.speed, "duration": 240, "record_every": 1}
    changes["events"] = [{"kind": "sinusoid", "amplitude": 0.005, "period": 15}]
    changes["solver.tolerance"] = 1e-8
    swings = np.fft.fft(column(avsim.run("braking", overrides=changes), "speed")[-15:], axis=0)[1]
    assert swings / swings[0] == pytest.approx(result.string_response(1 / 15), rel=0.005)


def test_far_from_its_end_a_two_sided_string_has_the_endless_response():
    result = avsim.stability("belt", density=0.05, overrides={"controller.rear_weight": 0.7})
    swings = result.string_response(0.2)
    assert swings[1:6] / swings[:5] == pytest.approx(result.response(0.2))


def test_the_command_writes_a_report_and_keeps_it(cli, tmp_path):
    status, out, _ = cli("stability", "mixed-ring", "--out", "analysis")
    assert status == 0 and "unstable: mode 2" in out and "also has bidirectional" in out
    assert "waves grow from" in (tmp_path / "analysis/report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "analysis/eigenvalues.csv")) == 80
    assert cli("stability", "ring", "--out", "analysis")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ring", "--density", "500 veh/km"], "below 178 veh/km"),
        (["ring", "--density", "5 km/h"], "not a unit of density"),
        (["ring", "--speed", "30"], "does not fix one spacing"),
        (["ring", "--speed", "30", "--density", "0.05"], "one of them"),
        (["ring", "--set", "controller.kind=lane-free"], "single file"),
        (["stop-and-go", "--density", "200 veh/km"], "no steady speed"),
        (["braking", "--set", "controller.kind=acc", "--set", "vehicles.spacing=36.5"], "two laws"),
    ],
)
def test_a_flow_that_cannot_be_analysed_is_refused(cli, arguments, words):
    status, _, error = cli("stability", *arguments)
    assert status == 2 and words in error


def test_a_road_that_starts_empty_is_analysed_with_the_vehicles_of_its_inflow():
    fed = {"duration": 10, "road": {"length": 1000}, "inflow": {"demand": 0.3}}
    fed |= {"controller": {"kind": "idm", "set_speed": 30}, "vehicles": {"length": 7}}
    gap = (2 + 1.5 * 15) / (1 - 0.5**4) ** 0.5
    assert avsim.stability(fed, speed=15).density == pytest.approx(1 / (7 + gap))
