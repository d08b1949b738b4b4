import numpy as np
import pytest

import avsim
from plane_roads import plane

TABLE = {"s.csv": b"vehicle,x,y,speed\na,100,0,20\nb,50,0,20\nc,0,3,20\n"}


def three(**tables):
    return plane({}, TABLE, vehicles={"file": "s.csv"}, **{"guard": {}} | tables)


def test_a_command_holds_until_the_next_or_a_release():
    model = avsim.TrafficModel(three())
    model.command(["c", "a"], [-1.0, 2.0], [0.0, 0.1])
    model.advance_to(2)
    frame = model.frame()
    assert frame.x[[0, 2]] == pytest.approx([144, 38]) and frame.y == pytest.approx([0.2, 0, 3])
    model.agents[2].command(1.0)
    model.release("a")
    model.advance_to(40)
    assert model.agents.get("speed") == pytest.approx([30, 30, 56], abs=1e-3)


@pytest.mark.parametrize(
    ("ids", "along", "message"),
    [
        (["a", "z"], 1, "no vehicle 'z'"),
        (["a", "b"], [1, np.nan], "vehicle b is not a finite"),
        (["a", "b"], [1, 2, 3], "one number or as 2"),
        ("a", "fast", "one number"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(ids, along, message):
    model = avsim.TrafficModel(three())
    with pytest.raises(avsim.InputError, match=message):
        model.command(ids, along)
    assert model.frame().acceleration == pytest.approx([5, 5, 5])


class Rammer(avsim.Vehicle):
    def step(self):
        self.command(*{"a": (0, 0), "b": (1, 0), "c": (0, 0.1)}[self.id])


def test_contacts_are_counted_stored_and_checkpointed(tmp_path):
    scenario = three(duration=15, on_collision="count")
    avsim.run(scenario, tmp_path, vehicle_class=Rammer)
    run = avsim.open_run(tmp_path)
    left, hit = run.contacts.to_dict("records")
    assert (left["kind"], left["vehicle"], hit["kind"]) == ("off-road", "c", "collision")
    assert run.contacts.other.isna().tolist() == [True, False]
    assert {hit["vehicle"], hit["other"]} == {"a", "b"}
    assert hit["time"] == pytest.approx(91**0.5) and hit["x"] == pytest.approx(97.75 + 20 * 91**0.5)
    assert run.status == "complete" and run.collision is None
    assert (run.metrics["collisions"], run.metrics["off_road"], run.metrics["least_gap"]) == (
        1,
        1,
        0,
    )
    assert np.isnan(run.metrics["guard_share"]) and "guarded" not in run.trajectories

    model, resumed = avsim.TrafficModel(scenario, Rammer), avsim.TrafficModel(scenario)
    model.advance_to(12)
    resumed._restore(model._state())
    assert resumed.contacts == model.contacts and len(model.contacts) == 2


def test_the_guards_share_is_that_of_the_commands_that_it_changed():
    run = avsim.run(
        three(duration=20, record_every=0.2, guard={"enabled": True}), vehicle_class=Rammer
    )
    assert run.contacts.empty and 0.2 < run.metrics["guard_share"] < 0.7
    assert run.metrics["guard_share"] == pytest.approx(run.trajectories.guarded.mean(), abs=0.03)


def test_a_collision_in_single_file_is_a_contact_too():
    run = avsim.run("braking", overrides={"imperfections.delay": 0.6})
    (contact,) = run.contacts.itertuples()
    assert (contact.time, (contact.vehicle, contact.other)) == run.collision
