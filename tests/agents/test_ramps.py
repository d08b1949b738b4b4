import numpy as np
import pytest

import avsim
from plane_roads import keep_to_lanes, plane

ON = {"start": 200, "end": 500, "demand": "900 veh/h", "arrivals": "random"}
OFF = {"start": 1000, "end": 1300, "share": 0.3}
JUNCTION = {"length": 1500, "on_ramps": [ON], "off_ramps": [OFF]}


@pytest.fixture(scope="module")
def junction():
    return avsim.run(plane(JUNCTION, inflow={"demand": "2400 veh/h"}, duration=400))


def test_every_vehicle_is_accounted_for_at_every_frame(junction):
    c = junction.counts
    for place in ("", "_main", "_on_ramp_0"):
        assert c[f"due{place}"].equals(c[f"entered{place}"] + c[f"waiting{place}"])
    assert np.abs(c.due_main - c.time * 2400 / 3600).max() <= 0.5 + 1e-9
    assert c.entered.equals(c.entered_main + c.entered_on_ramp_0)
    assert c.entered.equals(c.left_main + c.left_off_ramp_0 + c.on_road)
    vehicles, last = junction.vehicles, c.iloc[-1]
    assert (vehicles.on_ramp == 0).sum() == last.entered_on_ramp_0 > 70
    assert (vehicles.off_ramp == 0).sum() == last.left_off_ramp_0 > 50
    assert vehicles.missed_exits.sum() == last.missed_off_ramp_0
    assert junction.contacts.empty


def test_vehicles_come_and_go_at_the_ramps_ends(junction):
    vehicles = junction.vehicles.set_index("vehicle")
    joined, turned = vehicles[vehicles.on_ramp == 0], vehicles[vehicles.off_ramp == 0]
    assert (joined.entry_x == 200 + 4.5 / 2).all()
    assert turned.exit_x.between(1300, 1300 + 30.5 * 0.2).all()
    rows = junction.trajectories.groupby("vehicle").y
    assert (rows.first()[joined.index] < -5.1).all() and (rows.last()[turned.index] < -5.1).all()
    assert (vehicles.exit_x[vehicles.has_left & (vehicles.off_ramp < 0)] >= 1500).all()


def test_each_off_ramp_takes_its_share_of_those_that_pass():
    ramps = [{"start": 9e4, "end": 9.1e4, "share": 0.5}, {"start": 8e4, "end": 8.1e4, "share": 0.2}]
    vehicles = {"count": 7000, "spacing": 10}
    model = avsim.TrafficModel(plane({"length": 1e5, "off_ramps": ramps}, vehicles=vehicles))
    shares = np.bincount(model._traffic.fleet.exit + 1) / 7000
    assert shares == pytest.approx([0.4, 0.4, 0.2], abs=0.02)


def test_a_vehicle_that_is_held_in_its_line_misses_its_exit_on_each_lap():
    road = {"kind": "ring", "length": 600, "off_ramps": [{"start": 100, "end": 300, "share": 1}]}
    model = avsim.TrafficModel(plane(road, vehicles={"count": 1}, guard={}))
    model.command(1, 0.0)
    model.advance_to(55)
    assert (model.counts["missed_off_ramp_0"], model.counts["left"]) == (3, 0)
    model.release()
    model.advance_to(75)
    assert (model.counts["left_off_ramp_0"], len(model.agents)) == (1, 0)


def test_a_ring_may_be_fed_by_a_ramp_alone_and_its_queue_clears():
    ramp = ON | {"demand": "9000 veh/h", "changes": [{"time": 20, "demand": 0}]}
    road = {"kind": "ring", "length": 1500, "on_ramps": [ramp], "off_ramps": [OFF]}
    counts = avsim.run(plane(road, duration=120)).counts
    assert counts.waiting.max() > 10 and counts.waiting.iloc[-1] == 0
    assert counts.entered.iloc[-1] == counts.entered_on_ramp_0.iloc[-1] > 35


def test_recording_changes_nothing_and_a_folder_keeps_the_counts(junction, tmp_path):
    other = avsim.run(junction.scenario, tmp_path, overrides={"duration": 91, "record_every": 0.7})
    stored = avsim.open_run(tmp_path)
    assert stored.frame(-1).x == pytest.approx(junction.frame(91).x, abs=1e-6)
    assert stored.counts.iloc[-1].equals(junction.counts.iloc[91])
    assert other.trajectories.guarded.dtype == bool


def test_a_checkpoint_carries_the_queues_and_routes(junction):
    model, resumed = (avsim.TrafficModel(junction.scenario) for _ in range(2))
    model.advance_to(70)
    resumed._restore(model._state())
    for each in (model, resumed):
        each.advance_to(100)
    assert np.array_equal(model.frame().x, resumed.frame().x) and model.counts == resumed.counts


def test_a_queue_enters_at_speed_across_the_whole_width():
    run = avsim.run(plane({"length": 300}, inflow={"demand": "20000 veh/h"}))
    assert run.counts.entered.iloc[-1] * 60 > 12_000 and run.counts.waiting.iloc[-1] > 0
    assert run.metrics["least_speed"] > 25 and run.contacts.empty


def test_drivers_who_keep_to_lanes_enter_at_their_centres(monkeypatch):
    keep_to_lanes(monkeypatch)
    run = avsim.run(plane({"length": 300, "lanes": 3}, inflow={"demand": "9000 veh/h"}))
    assert set(run.trajectories.y.round(6)) == {-3.4, 0, 3.4}
    assert run.counts.entered.iloc[-1] == pytest.approx(3 * 60 / (1.5 + 6.5 / 30), rel=0.08)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"off_ramps": [OFF | {"start": 450}]}, "on_ramps.0 overlaps off_ramps.0"),
        ({"length": 1200}, "off_ramps.0 must lie between 0 and road.length"),
        ({"narrowings": [{"start": 600, "end": 700, "width": 7}]}, "overlaps narrowings.0"),
        ({"on_ramps": [ON | {"width": 1.5}]}, "road.on_ramps.0.width"),
        ({"layout": "single-file"}, "road.on_ramps: this is for the plane"),
    ],
)
def test_a_ramp_that_cannot_be_is_refused(change, message):
    with pytest.raises(avsim.InputError, match=message):
        plane(JUNCTION | change)


def test_vehicles_that_repel_each_other_do_not_choke_the_entrance():
    control, vehicles = {"kind": "potential-lines", "set_speed": 30}, {"set_speed_spread": 5}
    tables = {"controller": control, "vehicles": vehicles, "custom": None, "guard": {}}
    run = avsim.run(plane({"length": 600}, inflow={"demand": "20000 veh/h"}, **tables))
    last = run.frame(-1)
    assert (run.counts.entered[60] - run.counts.entered[30]) * 120 > 7500
    assert last.speed[last.x < 100].mean() > 20
