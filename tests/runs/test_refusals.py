import pytest

import avsim
from avsim import _limits

FED = {
    "duration": "10 h",
    "record_every": 0.05,
    "road": {"length": "20 km"},
    "controller": {"kind": "idm", "set_speed": 25},
    "vehicles": {"count": 10, "spacing": 50},
    "inflow": {"demand": "1440 veh/h"},
}


def test_the_limit_on_rows_in_memory_counts_the_vehicles_that_will_enter():
    with pytest.raises(avsim.InputError, match=r"rows to record.*: 23\d,\d{3},\d{3} is past"):
        avsim.run(FED)


def test_a_jam_that_fills_memory_ends_the_run_with_the_limit(monkeypatch):
    monkeypatch.setattr(_limits, "ROWS_IN_MEMORY", 1500)
    road = {"length": 300, "zones": [{"start": 250, "end": 300, "speed_limit": 1}]}
    with pytest.raises(avsim.InputError, match="rows to record"):
        avsim.run(FED | {"road": road, "vehicles": {}, "duration": 200, "record_every": 1})


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("ring", {"vehicles.count": 100_000}, "too close"),
        ("overtaking", {"vehicles.count": 5000}, "do not fit"),
        ("overtaking", {"road.width": 1.5}, "no room"),
        ("ring", {"events": [{"kind": "brake", "vehicle": 999}]}, "no vehicle 999"),
        ("ring", {"mix.idm": [999]}, "no vehicle 999"),
        ("ring", {"solver.method": "euler-heun", "mix.idm": 0.5}, "euler-heun"),
    ],
)
def test_load_scenario_refuses_what_run_would(name, overrides, message):
    with pytest.raises(avsim.InputError, match=message):
        avsim.load_scenario(name, overrides)
    with pytest.raises(avsim.InputError, match=message):
        avsim.run(name, overrides=overrides)
