"""The general single-file engine against SciPy, and against itself."""

import math

import numpy as np
import pytest

import avsim
from micro.single_file.by_scipy import Traffic, column, errors
from platoons import BARRIER, PAPER, SIX, platoon

ZONE = [{"start": 700, "end": 750, "speed_limit": 15}]
MIX = {"idm": 0.3, "acc": 0.2, "follow_the_leader": [9]}
SWINGING = {"events": [{"kind": "sinusoid", "amplitude": 3, "period": 10}], "duration": 15}


def braking(time):
    return -4.0 if 10 <= time < 13 else None


def swinging(time):
    return 0.6 * math.pi * math.cos(0.2 * math.pi * time)


def short(overrides, **options):
    return avsim.run(
        "braking", overrides={"duration": 30, "record_every": 5} | overrides, **options
    )


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"controller.kind": "idm", "idm.exponent": 3.5, "road.zones": ZONE},
        {"controller.kind": "acc", "road.zones": ZONE},
        {"controller.kind": "follow-the-leader", "imperfections": None, "road.zones": ZONE},
        {"imperfections": None, "road.zones": ZONE},
        {"mix": MIX, "vehicles.types": [{"share": 0.3, "length": 5.5, "set_speed": 22}]},
        {"mix": MIX, "road.kind": "ring", "road.length": 350},
        {"controller.rear_weight": 0, "imperfections": None},
        {
            "controller.pressure": 5000,
            "controller.pressure_law": "paper",
            "controller.rear_weight": 0.4,
        },
    ],
)
def test_braking_agrees_with_scipy(overrides):
    run = short(overrides)
    assert run.status == "complete"
    assert max(errors(run, Traffic(run, braking).solve())) < 1e-3


@pytest.mark.parametrize(
    "faults",
    [
        {"lag": 0.3, "max_acceleration": 0.5, "max_deceleration": 0.7},
        {"delay": 0.4},
        {"sampling_period": 0.3},
        {"sampling_period": 0.2, "delay": 0.53, "lag": 0.1},
        {"delay": 0.5, "lag": 0.2, "applies_to": ["idm"]},
    ],
)
def test_imperfect_vehicles_agree_with_scipy(faults):
    run = short(SWINGING | {"mix.idm": [3, 4, 8], "imperfections": faults})
    solution = Traffic(run, swinging).solve("RK45")
    assert max(errors(run, solution)) < 1e-3
    assert (
        errors(short(SWINGING | {"mix.idm": [3, 4, 8], "imperfections": None}), solution)[0] > 0.03
    )


def test_errors_stay_within_a_centimetre_while_waves_grow():
    run = avsim.run("stop-and-go", overrides={"record_every": 30})
    assert max(errors(run, Traffic(run).solve("RK45"))) < 0.01


def test_the_papers_stiff_gains_give_the_reference_values(tmp_path):
    pressure = PAPER["friction"] * PAPER["viscosity"]
    run = avsim.run(platoon(tmp_path, SIX, controller__pressure=pressure))
    assert run.summary["solver"] == "rodas4"
    speeds = [29.964267, 29.384986, 27.396253, 25.070382, 23.870224, 24.453561]
    places = [1819.94675, 1789.63743, 1759.65225, 1729.75351, 1699.76004, 1669.43688]
    assert run.frame(1).speed == pytest.approx(speeds, abs=1e-4)
    assert run.frame(60).x == pytest.approx(places, abs=1e-4)


class Watchful(avsim.Vehicle):
    def step(self):
        self.last_speed = self.speed


@pytest.mark.parametrize(
    "faults", [{}, {"delay": 0.15}, {"sampling_period": 0.07, "delay": 0.1, "speed_noise": 0.1}]
)
def test_recording_and_the_agents_step_do_not_change_the_result(faults):
    changes = {"mix": MIX} | {f"imperfections.{key}": value for key, value in faults.items()}
    coarse = short(changes | {"record_every": 30})
    fine = short(changes | {"record_every": 0.13, "solver.step": 0.37}, vehicle_class=Watchful)
    for name in ("x", "speed"):
        assert column(fine, name)[-1] == pytest.approx(column(coarse, name)[-1], abs=1e-4)
    for name in ("least_gap", "least_speed", "peak_acceleration", "rms_acceleration"):
        assert fine.metrics[name] == pytest.approx(coarse.metrics[name], rel=2e-3)


def test_peak_jerk_does_not_depend_on_the_steps():
    coarse, fine = (short({"controller.kind": "acc", "record_every": h}) for h in (30, 0.01))
    assert coarse.metrics["peak_jerk"] == pytest.approx(fine.metrics["peak_jerk"], rel=0.01)


def places(changes):
    """The positions at each whole second."""
    run = short({"record_every": 1} | changes)
    return column(run, "x")[run.times % 1 == 0]


def fitted_order(key, values, changes, exact):
    worst = [np.abs(places(changes | {key: value}) - exact).max() for value in values]
    return np.polyfit(np.log(values), np.log(worst), 1)[0]


def test_the_method_has_order_four():
    """At the loosest tolerance each step is one recording interval."""
    changes = SWINGING | {"controller.kind": "follow-the-leader", "imperfections": {"lag": 0.5}}
    exact, loose = places(changes | {"solver.tolerance": 1e-12}), {"solver.tolerance": 0.1}
    order = fitted_order("record_every", [1 / 8, 1 / 16, 1 / 32], changes | loose, exact)
    assert order == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("lag", [0, 0.5])
def test_the_order_holds_with_nudging_and_on_a_zones_ramp(tmp_path, lag):
    """Error control hides a wrong slope by the gap behind, position or lag. The order shows it."""
    columns = {"x": [45, 31, 14, 0], "speed": [24, 26, 23, 25]}
    zones = [{"start": 300, "end": 400, "speed_limit": 10, "ramp": 350}]
    scenario = platoon(tmp_path, columns, BARRIER | {"viscosity": 3000}, road__zones=zones)

    def end(step):
        changes = {"duration": 4, "record_every": step, "solver.tolerance": 0.1}
        changes["imperfections.lag"] = lag
        return avsim.run(scenario, overrides=changes).frame(-1).x

    steps, exact = [1 / 8, 1 / 16, 1 / 32], end(1 / 256)
    worst = [np.abs(end(step) - exact).max() for step in steps]
    assert np.polyfit(np.log(steps), np.log(worst), 1)[0] == pytest.approx(4, abs=0.3)


def test_a_file_of_idm_drivers_is_solved_to_order_five():
    """With so high a deceleration the wanted gap never reaches its corner at s0."""
    changes = SWINGING | {"controller.kind": "idm", "idm.deceleration": 30}
    assert short(changes).summary["solver"] == "dormand-prince"
    by_rodas = places(changes | {"solver.tolerance": 1e-13, "on_collision": "count"})
    loose = changes | {"solver.tolerance": 0.1}
    assert fitted_order("record_every", [1 / 4, 1 / 8, 1 / 16], loose, by_rodas) > 4.7


@pytest.mark.parametrize("key", ["sampling_period", "delay", "lag"])
def test_a_vanishing_imperfection_gives_the_continuous_result(key):
    order = fitted_order(f"imperfections.{key}", [0.04, 0.02, 0.01, 0.005], {}, places({}))
    assert order == pytest.approx(1, abs=0.1)
