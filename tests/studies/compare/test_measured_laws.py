"""Laws that are measured on the vehicles, and what the models predict with them."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import avsim
from avsim._scenario.bundled import bundled_scenarios
from avsim._studies.compare import stress

IDM_IN_A_ZONE = {
    "duration": 420,
    "controller": {"kind": "idm", "set_speed": "100 km/h"},
    "road": {"length": 1500, "zones": [{"start": 900, "end": 1200, "speed_limit": "40 km/h"}]},
    "inflow": {"demand": "1700 veh/h"},
}
OWN_IDM = """
def drive(me, ahead, behind):
    wanted = 2 + 1.5 * me.speed + me.speed * (me.speed - ahead.speed) / 4
    return 2 * (1 - (me.speed / me.set_speed) ** 4 - (max(wanted, 0) / ahead.gap) ** 2)
"""


def idm_speed(density, wanted):
    gap = 1 / density - 4.5
    return brentq(lambda v: 1 - (v / wanted) ** 4 - ((2 + 1.5 * v) / gap) ** 2, 0, wanted)


def test_in_single_file_the_measured_laws_are_the_controllers(few_rings):
    """The road is too narrow to stagger, and second neighbours are out of range below 50 veh/km."""
    narrow = {"road.width": 1.85, "vehicles": {"count": 60}, "duration": 1}
    laws = avsim.compare("lane-free-belt", methods="nm1", overrides=narrow).laws
    laws = laws[laws["density"].between(0.026, 0.05)]

    def kappa(density):
        r = density / 0.025
        return 25_000 * (r - 1) ** 2 / (r * (4 - r) ** 2)

    assert len(laws) >= 3
    pressure = [0.4 * quad(kappa, 0.025, density)[0] for density in laws["density"]]
    assert list(laws["pressure"]) == pytest.approx(pressure, rel=0.01)
    assert list(laws["viscosity"]) == pytest.approx(
        list(laws["density"] * kappa(laws["density"])), rel=0.01
    )


def test_nm1_predicts_a_lane_free_belt(monkeypatch):
    monkeypatch.setattr(stress, "SEEDS", 1)
    overrides = {"record_every": 2, "seed": 7}
    result = avsim.compare("lane-free-belt", overrides=overrides, repeats=2)
    summary = result.summary
    assert list(summary.index) == ["particle", "nm1", "nm2", "reduced"]
    assert summary.loc["nm1", "density_l1"] < min(0.03, summary.loc["particle", "unchanged_l1"] / 4)
    assert summary["mass_error"].max() < 1e-12
    assert list(result.repeats.index) == [7, 8]


def test_repeats_give_the_mean_and_spread_of_single_runs():
    settings = {"methods": "particle", "overrides": {"duration": 4}}
    mean = avsim.compare("stop-and-go", repeats=3, **settings)
    runs = []
    for seed in (1, 2, 3):
        settings["overrides"]["seed"] = seed
        runs.append(avsim.compare("stop-and-go", **settings).fields.sel(solver="particle"))
    density = np.array([run.density for run in runs])
    np.testing.assert_allclose(mean.fields.density[0], density.mean(axis=0))
    np.testing.assert_allclose(mean.fields.density_spread, density.std(axis=0, ddof=1), atol=1e-12)
    seen = np.array([run.midpoint_density[-1] for run in runs])
    apart = np.abs(seen - seen.mean(axis=0)).sum(axis=1).mean() / seen.mean(axis=0).sum()
    assert mean.history["spread"].iloc[-1] == pytest.approx(apart * 1.5**0.5)


@pytest.mark.parametrize("repeats", [0, 1.5, "3", True, 10**6])
def test_bad_repeats_are_refused(repeats):
    with pytest.raises(avsim.InputError, match="repeats: give a whole number"):
        avsim.compare("ring", repeats=repeats)


def test_idms_exact_curve_gives_its_throughput_in_a_zone():
    result = avsim.compare(IDM_IN_A_ZONE, methods="particle,lwr-measured,arz-measured")
    curves = result.curves[result.curves["density"].between(0.001, 0.15)]
    assert set(curves["source"]) == {"exact"}
    wanted = [idm_speed(*row) for row in curves[["density", "speed_limit"]].to_numpy()]
    assert list(curves["speed"]) == pytest.approx(wanted, rel=1e-6)
    vehicles, *models = result.summary[["throughput", "delay", "queue"]].to_numpy()
    assert vehicles[0] == result.run.metrics["throughput"] < 0.85 * 1700 / 3600
    for model in models:
        assert model[0] == pytest.approx(vehicles[0], rel=0.05)
        assert model[1:] == pytest.approx(vehicles[1:], rel=0.25)
    assert result.summary["mass_error"].max() < 1e-10


def test_a_users_curve_is_measured_on_rings(few_rings, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_IDM)
    own = {"controller.kind": "custom", "custom.function": f"{tmp_path / 'mine.py'}:drive"}
    result = avsim.compare("stop-and-go", methods="lwr-measured", overrides=own | {"duration": 5})
    curves = result.curves[result.curves["density"] < 0.15]
    assert set(curves["source"]) == {"measured"}
    wanted = [idm_speed(density, 50 / 3.6) for density in curves["density"]]
    assert list(curves["speed"]) == pytest.approx(wanted, rel=0.01)
    speed = result.summary.loc["lwr-measured", "mean_speed"]
    assert speed == pytest.approx(idm_speed(40 / 600, 50 / 3.6), rel=0.02)


def test_steady_flow_is_flat_along_the_whole_road_by_every_method():
    zone = {"start": 600, "end": 900, "speed_limit": "40 km/h", "ramp": 150}
    steady = {"duration": 200, "road": {"length": 1300, "zones": [zone]}, "vehicles": {"count": 0}}
    steady["inflow"] = {"demand": "1900 veh/h"}
    result = avsim.compare("speed-zone", methods="particle,nm1,nm2,reduced", overrides=steady)
    flow = result.fields.flow.sel(time=slice(150, 200))
    assert flow.x[[0, -1]].values == pytest.approx([10, 1290])
    np.testing.assert_allclose(3600 * flow, 1900, rtol=0.01)
    np.testing.assert_allclose(3600 * result.run.fields().flow[150:], 1900, rtol=0.01)
    np.testing.assert_allclose(
        3600 * result.summary["throughput"][["particle", "nm2"]], 1900, rtol=0.01
    )
    # A grid smears the front of the traffic, so its first vehicle leaves early. The rest do not.
    left = result.history.pivot(index="time", columns="solver", values="left")
    np.testing.assert_allclose(
        3600 * (left.loc[200] - left.loc[150])[["nm1", "reduced"]] / 50, 1900, rtol=1e-3
    )


@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_bundled_scenario_has_a_model_of_its_vehicles(few_rings, name):
    from avsim._studies.compare import study

    scenario = avsim.load_scenario(name)
    fleet, start = study.initial_fleet(scenario), study.mean_start(scenario, 1)
    brief = lambda: avsim.run(scenario, overrides={"duration": "1 s"})  # noqa: E731
    measured = study.Measurements(scenario, fleet, start, brief, lambda *_: None)
    solvers, _ = study._set_up(scenario, start, None, measured)
    assert any(each.is_automated or each.is_measured for each in solvers.values())
