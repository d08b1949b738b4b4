import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import avsim
from avsim._scenario.settings import parse_settings
from platoons import PAPER

BUNDLED = Path(__file__).parents[2] / "scenarios"
PLATOON = """title = "Côte d'Azur"
duration = "2 s"

[controller]
set_speed = "102 km/h"
max_speed = "110 km/h"
interaction_density = "31 veh/km"
max_density = "180 veh/km"
friction = "3060 1/h"
viscosity = "4080 km^2/h"

[vehicles]
file = "start.csv"
"""
START = "x,speed\n60,20\n30,21\n0,22\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "s.toml").write_text(PLATOON, encoding="utf-8")
    (tmp_path / "start.csv").write_text(START)
    return tmp_path


def test_units_are_converted_to_si(files):
    control = avsim.load_scenario(files / "s.toml").controller
    assert {key: getattr(control, key) for key in PAPER} == pytest.approx(PAPER)


def test_the_papers_symbols_give_the_same_gains_as_words():
    scenario = avsim.load_scenario("academic")
    control, v = scenario.controller, 33 / 3.6
    assert control.max_speed == pytest.approx(1.0606 * v)
    assert control.max_density == pytest.approx(1.9 * 0.0631579)
    assert (control.friction, control.viscosity) == pytest.approx((30 * v / 1000, 1000 * v))
    assert scenario.duration == pytest.approx(3600)


def test_particles_sit_at_their_mass_fractions(files):
    """Density that rises linearly has the mass x² below x."""
    (files / "ramp.csv").write_text("x [km],density [veh/km],speed\n0,0,20\n1,40,25\n")
    start = {"vehicles": {"profile": "ramp.csv", "count": 80}}
    run = avsim.run(files / "s.toml", overrides=start)
    frame = run.frame(0)
    assert frame.x == pytest.approx(1000 * np.sqrt(1 - (np.arange(80) + 0.5) / 80))
    assert frame.speed == pytest.approx(20 + frame.x / 200)
    assert run.mass == pytest.approx(0.25)


@pytest.mark.parametrize("setting", ["vehicles={file='start.csv'}", "vehicles.file=start.csv"])
def test_a_path_that_is_set_is_found_from_the_current_folder(cli, files, setting):
    (files / "elsewhere").mkdir()
    (files / "s.toml").rename(files / "elsewhere" / "s.toml")
    assert cli("run", "elsewhere/s.toml", "--set", setting, "--out", "run")[0] == 0


def test_the_seed_decides_a_generated_start():
    first, again, other = (
        avsim.TrafficModel(avsim.load_scenario("ring", {"seed": seed})).frame().x
        for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_scenario_opens_as_editors_save_it(files, encoding, line_end):
    (files / "saved.toml").write_bytes(PLATOON.replace("\n", line_end).encode(encoding))
    saved, clean = (avsim.load_scenario(files / name) for name in ("saved.toml", "s.toml"))
    assert saved.model_dump() == clean.model_dump()


@pytest.mark.parametrize("name", sorted(path.stem for path in BUNDLED.glob("*.toml")))
def test_a_bundled_scenario_is_copied_and_saved_unchanged(cli, name):
    assert name in cli("scenarios")[1]
    assert cli("new", name, "mine.toml")[0] == 0
    assert cli("new", name, "mine.toml")[0] == 2
    saved = avsim.save_scenario(avsim.load_scenario("mine.toml"), "saved.toml")
    assert avsim.load_scenario(saved).model_dump() == avsim.load_scenario(name).model_dump()


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("controller.set_speed=110 km/h", "controller.set_speed"),
        ("controller.fricton=1", "Did you mean 'friction'?"),
        ("controler.friction=1", "Did you mean 'controller'?"),
        ("controller.friction=3 km", "controller.friction"),
        ("controller.friction=nan", "controller.friction"),
        ("controller.viscosity=inf", "controller.viscosity"),
        ("controller.viscosity_law=barier", "Did you mean 'barrier'?"),
        ("controller.max_density=20 veh/km", "max_density"),
        ("controller.max_density=180", 'Write its unit, as in "180 veh/km"'),
        ("vehicles={shapes=[{start=0, end=3, density='40 veh/km'}]}", "0.12 of a vehicle"),
        ("duration=-1", "duration"),
        ("duration=", "duration"),
        ("road.kind=ring", "length"),
        ("format=2", "Upgrade avsim"),
        ("vehicles.file=none.csv", "none.csv"),
        ("record_every=1e-9", "Raise record_every"),
        ("vehicles={count=1000000000, spacing=30}", "vehicles.count"),
        ("events=[{kind='brake', vehicle=9}]", "events.0.vehicle"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_an_impossible_scenario_names_its_key(cli, files, setting, named):
    status, output, error = cli("run", "s.toml", "--set", setting, "--out", "run")
    assert (status, output) == (2, "")
    assert named in error
    assert not (files / "run").exists()


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("custom.function=start.csv:f", "custom.function drives no vehicle"),
        ("mix.idm=0.05", "mix.idm: 0.05 of 3 vehicles rounds to none"),
        ("events=[{kind='gains', time=9}]", "events.0 begins at 9 s"),
    ],
)
def test_what_has_no_effect_is_pointed_out(cli, files, setting, named):
    status, _, error = cli("run", "s.toml", "--set", setting, "--out", "run")
    assert (status, named in error) == (0, True)


@pytest.mark.parametrize("row", ["58,21", "30,NaN", "30,0", "30,31", "30,", "60,20", "thirty,21"])
def test_an_impossible_vehicle_names_its_line(cli, files, row):
    (files / "start.csv").write_text(START.replace("30,21", row))
    status, _, error = cli("run", "s.toml", "--out", "run")
    assert status == 2
    assert "start.csv, line 3" in error


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 50_000, "a." * 50_000 + "b = 1", "#" * 5_000_000],
    ids=["arrays", "dots", "bytes"],
)
def test_a_file_past_the_limits_is_refused(files, text):
    (files / "s.toml").write_text(text)
    with pytest.raises(avsim.InputError, match="past the limit"):
        avsim.load_scenario(files / "s.toml")


def start_or_refuse(source, overrides=None):
    """Anything but an `InputError` fails the test."""
    with contextlib.suppress(avsim.InputError):
        scenario = avsim.load_scenario(source, overrides and parse_settings(overrides))
        if (scenario.vehicles.count or 0) < 1000:
            assert np.isfinite(avsim.TrafficModel(scenario).frame().x).all()


def keys_of(table, prefix=""):
    for key, value in enumerate(table) if isinstance(table, list) else table.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from keys_of(value, f"{prefix}{key}.")


KEYS = [*keys_of(avsim.load_scenario("belt").model_dump(mode="json")), "controller.b", "scales"]
VALUES = [
    *("", "0", "-1", "1", "0.5", "1e308", "1e-308", "5e-324", "nan", "true", "[]", "{}", "[[1]]"),
    *("[{}]", "1979-05-27", "9" * 400, "1 km^999", "1/0 m", "2 **", "1 (m", "1e999 m", "\\x00"),
]


@settings(max_examples=400)
@given(
    name=st.sampled_from(["belt", "ring", "academic"]),
    key=st.sampled_from(KEYS),
    value=st.sampled_from(VALUES) | st.text(max_size=8),
)
def test_no_value_ends_in_a_traceback(name, key, value):
    start_or_refuse(name, [f"{key}={value}"])


@settings(max_examples=200)
@given(at=st.integers(0, 900), cut=st.integers(0, 30), inserted=st.binary(max_size=6))
def test_no_damaged_file_ends_in_a_traceback(tmp_path, at, cut, inserted):
    contents = (BUNDLED / "ring.toml").read_bytes()
    (tmp_path / "s.toml").write_bytes(contents[:at] + inserted + contents[at + cut :])
    start_or_refuse(tmp_path / "s.toml")
