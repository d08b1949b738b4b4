import functools

import numpy as np
import pytest

import avsim
from avsim._macro.methods import nm1
from avsim._observe.energy import energies
from avsim._studies.compare import refinement

USUAL = ["particle", "nm1", "nm2", "reduced", "arz", "lwr"]
# A smooth wave that is dense enough everywhere for all vehicles to interact, and makes no shock.
WAVE = {
    "duration": 4,
    "grid.cell": 20,
    "vehicles": {
        "speed": "30 m/s",
        "shapes": [
            {"start": 0, "end": 1000, "density": "50 veh/km"},
            {"start": 0, "end": 1000, "density": "10 veh/km", "speed": -2, "shape": "sine"},
        ],
    },
}


@functools.cache
def belt():
    return avsim.compare("belt", overrides={"duration": 60})


def series(result, solver, name):
    rows = result.history[result.history["solver"] == solver]
    return rows.set_index("time")[name]


def test_the_fields_are_in_road_coordinates_at_the_recorded_times():
    fields = belt().fields
    assert fields.density.dims == fields.speed.dims == ("solver", "time", "x")
    assert list(fields.solver.values) == USUAL
    assert (fields.density.units, fields.speed.units) == ("veh/m", "m/s")
    np.testing.assert_array_equal(fields.time, np.arange(61))
    assert (fields.density >= 0).all()
    np.testing.assert_array_equal(np.isnan(fields.speed), fields.density == 0)
    grids = fields.sel(solver=["nm1", "reduced", "arz", "lwr"])
    np.testing.assert_allclose(grids.density.sum("x") * 40, 128.6, rtol=1e-7)
    # Whatever the frame of a method, its centre of mass moves at its flow over its mass.
    centre = (fields.density * fields.x).sum("x") / fields.density.sum("x")
    speed = fields.flow.sum("x") / fields.density.sum("x")
    np.testing.assert_allclose(centre[:, -1] - centre[:, 0], speed.integrate("time"), rtol=0.01)


def test_the_particles_are_those_of_a_plain_run():
    run = avsim.run("belt", overrides={"duration": 60})
    for observer, density in (
        ("paper", belt().fields.density.sel(solver="particle")),
        ("midpoint", belt().fields.midpoint_density),
    ):
        own = run.fields(observer=observer).density
        np.testing.assert_allclose(density.sel(x=own.x), own, atol=1e-5)
    for name in ("mean_flow", "peak_acceleration"):
        assert belt().summary.loc["particle", name] == pytest.approx(run.metrics[name], rel=5e-3)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("ring", {"duration": 30, "mix.idm": 0.5, "vehicles.count": 30}),
        ("speed-zone", {"duration": 200}),
        ("belt", {"duration": 200, "road.length": 4500}),
        ("nudging", {"duration": 30}),
    ],
)
def test_the_mean_flow_is_that_of_the_runs_metrics(name, overrides):
    result = avsim.compare(name, methods="particle", overrides=overrides)
    found = result.summary.loc["particle", "mean_flow"]
    assert found == pytest.approx(result.run.metrics["mean_flow"], rel=3e-3)


def test_the_methods_of_one_model_agree_and_others_do_not():
    summary = belt().summary
    assert summary.loc["nm2", "density_l1"] < 1e-5
    assert 1e-4 < summary.loc["nm1", "density_l1"] < 5e-3
    assert summary.loc["arz", "density_l1"] > 0.3
    assert summary["mass_error"].max() < 1e-13


def test_the_l1_difference_follows_from_the_fields():
    result = avsim.compare("ring", methods="particle,lwr", overrides={"duration": 5})
    fields = result.fields.sel(time=5)  # The moving cells are then the road's, 15 further on.
    apart = np.abs(fields.density.sel(solver="lwr") - fields.midpoint_density)
    assert series(result, "lwr", "density_sup")[5] == pytest.approx(apart.max().item())
    share = apart.sum() / fields.midpoint_density.sum()
    assert series(result, "lwr", "density_l1")[5] == pytest.approx(share.item())


@pytest.mark.parametrize(("solver", "tolerance"), [("nm2", 1e-3), ("nm1", 0.03)])
def test_energies_and_accelerations_on_cells_are_those_of_the_vehicles(solver, tolerance):
    for name in ("energy", "functional", "peak_acceleration"):
        theirs, ours = (series(belt(), each, name)[:1.0] for each in (solver, "particle"))
        assert np.abs(theirs - ours).max() < tolerance * ours.max()


def test_the_decay_is_resolved_however_seldom_the_scenario_records():
    result = avsim.compare("ring", methods=["particle", "nm2"], overrides={"record_every": 90})
    np.testing.assert_array_equal(result.fields.time, [0, 90, 180])
    for solver in ("particle", "nm2"):
        functional = series(result, solver, "functional")[:8.0]
        assert len(functional) > 15
        np.testing.assert_allclose(functional / functional[0], np.exp(-functional.index), rtol=0.01)


def test_human_drivers_relax_at_the_rate_of_their_model():
    uniform = {"duration": 10, "vehicles.position_spread": 0, "vehicles.speed_spread": 0}
    result = avsim.compare("ring", methods="arz,lwr", overrides=uniform)
    wanted = 102 / 3.6 * np.exp(-((55 / 33.3) ** 2.34) / 2.34)
    found = series(result, "arz", "peak_acceleration")
    np.testing.assert_allclose(found, (30 - wanted) / 20 * np.exp(-found.index / 20), rtol=1e-6)
    assert result.summary.loc["lwr", "mean_flow"] == pytest.approx(0.055 * wanted)
    assert result.run is None


def test_energies_follow_a_change_of_gains():
    events = [
        {"kind": "gains", "time": 2, "viscosity": 24000},
        {"kind": "set-speed", "time": 3, "set_speed": 25},
    ]
    overrides = {"duration": 4, "events": events}
    result = avsim.compare("ring", methods="particle,nm2", overrides=overrides)
    model = avsim.TrafficModel(result.scenario)
    model.advance_to(4)

    for solver in ("particle", "nm2"):
        found = series(result, solver, "energy")[4]
        assert found == pytest.approx(energies(model.frame(), model._laws, 1000.0)[0], rel=1e-4)


def test_refinement_finds_each_methods_order(monkeypatch):
    monkeypatch.setattr(refinement, "_REFERENCE_LEVELS", (16,))
    result = avsim.compare("ring", overrides=WAVE, refine=True)
    orders = result.convergence.groupby("solver")["order"].first().to_dict()
    expected = {"particle": 1, "nm1": 1} | dict.fromkeys(["particle-midpoint", *USUAL[2:]], 2)
    assert orders == pytest.approx(expected, abs=0.2)
    assert list(result.convergence["count"][:4]) == [25, 50, 100, 200]


def test_a_method_that_would_take_hours_is_skipped_before_it_starts(caplog):
    overrides = {"duration": "1 h", "record_every": "1 min"}
    with caplog.at_level("INFO", "avsim"):
        result = avsim.compare("belt-4500", methods="nm2,lwr", overrides=overrides)
    assert list(result.summary.index) == ["lwr"]
    assert "would need about" in result.skipped["nm2"]
    assert "fewer particles" in caplog.text


def test_the_others_go_on_when_one_fails(monkeypatch):
    advance = nm1.Nm1._advance

    def failing(self, state, fluid, time):
        if time > 2:
            raise avsim.RunError("It gave up.")
        advance(self, state, fluid, time)

    monkeypatch.setattr(nm1.Nm1, "_advance", failing)
    result = avsim.compare("ring", methods="nm1,lwr", overrides={"duration": 4})
    assert result.summary["status"].to_dict() == {"nm1": "failed", "lwr": "complete"}
    assert result.summary.loc["nm1", "cause"] == "It gave up."
    assert np.isnan(result.summary.loc["nm1", "mean_flow"])
    known = result.fields.density.sel(solver="nm1").notnull().all("x")
    np.testing.assert_array_equal(known, result.fields.time <= 2)


def test_lane_free_fields_hold_every_vehicle_and_all_distance():
    result = avsim.compare("overtaking", methods="particle", overrides={"duration": 20})
    fields, run = result.fields.sel(solver="particle"), result.run
    np.testing.assert_allclose(fields.density.sum("x") * fields.cell, len(run.vehicles))
    driven = (run.vehicles["exit_x"] - run.vehicles["entry_x"]).sum()
    assert (fields.flow.sum("x") * fields.cell).integrate("time") == pytest.approx(driven, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "particle,nm3"}, "Did you mean 'nm"),
        ({"methods": " , "}, "at least one"),
        ({"methods": 3}, "a list of names"),
        ({"methods": "nm1", "overrides": {"mix.idm": 0.5}}, "None of these methods can run"),
        ({"overrides": {"grid.step": 5}}, "largest stable step"),
        ({"overrides": {"grid.cell": 1e-6}}, "Raise grid.cell"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(avsim.InputError, match=message):
        avsim.compare("ring", **options)
