import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import avsim
from avsim._traffic.start import initial_fleet
from plane_roads import SIX_CARS, clearances, keep_to_lanes, plane

RING = {"kind": "ring", "length": 1000}


def start(road, vehicles, **tables):
    return initial_fleet(plane(road, vehicles=vehicles, **tables))


@settings(max_examples=40, deadline=None)
@given(
    seed=st.integers(0, 99),
    count=st.integers(1, 900),
    trucks=st.sampled_from([0, 0.1]),
    side=st.sampled_from([None, "both", "left", "right"]),
    kind=st.sampled_from(["ring", "open"]),
    spread=st.sampled_from([0, 30]),
)
def test_bodies_fit_or_the_error_says_how_many_would(seed, count, trucks, side, kind, spread):
    road = {"kind": kind, "length": 1000}
    if side:
        road["narrowings"] = [{"start": 50, "end": 300, "width": 6, "ramp": 100, "side": side}]
    types = [{"share": trucks, "length": 12, "width": 2.5}]
    vehicles = {"types": types, "position_spread": spread}
    try:
        fleet = start(road, vehicles | {"count": count}, seed=seed)
    except avsim.InputError as error:
        fitting = int(re.search(r"about (\d+) would", str(error))[1])
        assert 250 < fitting < count
        fleet = start(road, vehicles | {"count": fitting}, seed=seed)
    along, across = clearances(fleet, 1000 * (kind == "ring"))
    assert ((along > 0.59) | (across > 0.199)).all()
    is_narrow = (fleet.x % 1000 > 50) & (fleet.x % 1000 < 300) & bool(side)
    middle = {"left": -2.1, "right": 2.1}.get(side, 0) * is_narrow
    assert (np.abs(fleet.y - middle) + fleet.width / 2 < np.where(is_narrow, 3, 5.1)).all()


def test_the_fields_densest_ring_starts_and_the_seed_decides_the_places():
    first, again, other = (
        start(RING, {"count": 500, "types": SIX_CARS}, seed=s) for s in (1, 1, 2)
    )
    along, across = clearances(first, 1000)
    assert ((along > 2) | (across > 0.2)).all()
    assert np.array_equal(first.y, again.y) and not np.array_equal(first.y, other.y)


@pytest.mark.parametrize("count", [10, 361, 500])
def test_drivers_who_keep_to_lanes_start_at_their_centres(monkeypatch, count):
    keep_to_lanes(monkeypatch)
    fleet = start(RING | {"lanes": 3}, {"count": count, "types": SIX_CARS})
    assert set(fleet.y.round(9)) == {-3.4, 0, 3.4}
    along, across = clearances(fleet, 1000)
    assert along[across < 0].min() > 1
    with pytest.raises(avsim.InputError, match=r"road\.lanes.*keeps to lanes"):
        start(RING, {"count": count})


def test_only_a_default_speed_is_lowered_to_what_the_gaps_allow(monkeypatch, caplog):
    keep_to_lanes(monkeypatch)
    road = RING | {"lanes": 3}
    with caplog.at_level("INFO", "avsim"):
        assert (start(road, {"count": 30}).speed == 30).all() and not caplog.text
        assert start(road, {"count": 150}).speed == pytest.approx((20 - 4.5 - 2) / 1.5)
    assert "150 of 150 vehicles start below their set speed" in caplog.text
    assert (start(road, {"count": 150, "speed": 20}).speed == 20).all()


def test_a_table_needs_only_that_rectangles_are_apart():
    def fleet(rows):
        return start(RING, {"file": "s.csv"}, files={"s.csv": b"x,y,speed\n" + rows})

    assert len(fleet(b"0,0,0\n0,1.9,0\n4.6,0,0")) == 3
    with pytest.raises(avsim.InputError, match=r"line \d overlaps"):
        fleet(b"0,0,0\n4.4,1.7,0")


def test_the_mix_and_the_controller_column_work_on_the_plane():
    control = {"kind": "lane-free", "set_speed": 28}
    base = avsim.load_scenario("overtaking").controller.model_dump(mode="json", exclude_none=True)
    mixed = plane(RING, vehicles={"count": 40}, controller=base | control, mix={"custom": 0.25})
    run = avsim.run(mixed, overrides={"duration": 2})
    assert run.vehicles.controller.value_counts().to_dict() == {"lane-free": 30, "custom": 10}
    table = b"x,speed,controller\n100,25,custom\n0,25,\n"
    named = plane(RING, {"s.csv": table}, vehicles={"file": "s.csv"}, controller=base | control)
    assert avsim.TrafficModel(named).agents.get("controller") == ["custom", "lane-free"]
