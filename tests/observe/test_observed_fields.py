import numpy as np
import pytest
import xarray as xr

import avsim
import avsim_viz

UNIFORM = {"duration": 10, "vehicles.position_spread": 0, "vehicles.speed_spread": 0}


@pytest.fixture(scope="module")
def belt():
    return avsim.run("belt", overrides={"duration": 20})


@pytest.mark.parametrize("observer", ["paper", "midpoint"])
def test_uniform_flow_on_a_ring(observer):
    fields = avsim.run("ring", overrides=UNIFORM).fields(observer=observer, cell="30 m")
    assert fields.sizes == {"time": 21, "x": 33}
    np.testing.assert_allclose(fields.density, 0.055)
    np.testing.assert_allclose(fields.speed, 30)
    np.testing.assert_allclose(fields.flow, 1.65)


def test_edies_fields_of_uniform_flow():
    fields = avsim.run("ring", overrides=UNIFORM).fields(
        observer="edie", cell=200, times=[2, 6, 10]
    )
    np.testing.assert_array_equal(fields.time_start, [0, 4, 8])
    np.testing.assert_array_equal(fields.time_end, [4, 8, 10])
    np.testing.assert_allclose(fields.density, 0.055)
    np.testing.assert_allclose(fields.speed, 30)


@pytest.mark.parametrize(
    ("observer", "particles"), [("paper", 128), ("midpoint", 129), ("edie", 129)]
)
def test_the_grid_holds_all_of_the_traffic(belt, observer, particles):
    fields = belt.fields(observer=observer)
    assert fields.attrs == {"cell": 40, "observer": observer}
    np.testing.assert_allclose(fields.density.sum("x") * 40 / belt.mass, particles, atol=0.25)
    np.testing.assert_array_equal(np.isnan(fields.speed), fields.density == 0)
    assert 0 < fields.speed.min() < fields.speed.max() < 110 / 3.6


def test_the_user_hears_when_uneven_gaps_mislead_the_observer(belt, caplog):
    mixed = avsim.run("ring", overrides={"duration": 20, "mix.idm": 0.5, "vehicles.count": 30})
    with caplog.at_level("INFO", "avsim"):
        belt.fields()
        assert "too many vehicles" not in caplog.text
        mixed.fields()
    assert "too many vehicles" in caplog.text


def test_the_reports_file_keeps_values_and_units(tmp_path):
    run = avsim.run("ring", overrides={"duration": 1})
    avsim_viz.write_report(run, tmp_path)
    fields = xr.load_dataset(tmp_path / "fields.nc").sel(solver="particle", drop=True)
    xr.testing.assert_identical(fields, run.fields())
    assert (fields.density.units, fields.speed.units, fields.x.units) == ("veh/m", "m/s", "m")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0.4]}, "the nearest is 0 s"),
        ({"times": [3, 2]}, "rising order"),
        ({"times": [21]}, "from 0 to 20"),
        ({"times": [np.nan]}, "from 0 to 20"),
        ({"times": "soon"}, "rising order"),
        ({"cell": 0}, "positive"),
        ({"cell": "3 s"}, "cell"),
        ({"cell": 1e-9}, "longer cell"),
        ({"observer": "eddie"}, "Did you mean 'edie'"),
    ],
)
def test_bad_requests(belt, options, message):
    with pytest.raises(avsim.InputError, match=message):
        belt.fields(**options)


@pytest.mark.parametrize(
    ("name", "vehicles", "share"), [("ring", 55, 1e-12), ("belt", 128.6, 1e-8)]
)
def test_the_start_of_the_solvers_holds_every_vehicle(name, vehicles, share):
    history = avsim.compare(name, methods="lwr", overrides={"duration": 1}).history
    assert history["mass"].iloc[0] == pytest.approx(vehicles, rel=share)
