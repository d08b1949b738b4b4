import gc
import weakref

import mesa
import numpy as np
import pytest

import avsim
from platoons import PAPER, SIX, history, platoon, scipy_solution


def test_vehicles_are_agents_that_mesa_can_select_and_collect(tmp_path):
    model = avsim.TrafficModel(platoon(tmp_path, SIX | {"vehicle": list("abcdef")}, duration=3))
    collector = mesa.DataCollector({"clock": "clock"}, {"name": "id", "x": "x"})
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)
    assert model.agents.select(lambda car: car.speed > 28).get("id") == ["d", "f"]
    while model.running:
        model.step()
        collector.collect(model)
    assert collector.get_model_vars_dataframe().clock.tolist() == [1, 2, 3]
    x, _ = scipy_solution(PAPER, SIX, np.arange(4.0))
    assert collector.get_agent_vars_dataframe().x.tolist() == pytest.approx(x[1:].ravel(), abs=0.01)


def test_a_subclass_that_changes_its_set_speed_changes_the_run(tmp_path):
    class Cautious(avsim.Vehicle):
        def step(self):
            if self.id == 1 and self.model.clock >= 10:
                self.set_speed = 20.0

    run = avsim.run(platoon(tmp_path, SIX, duration=40), vehicle_class=Cautious)
    before = scipy_solution(PAPER, SIX, np.array([0.0, 10.0]))
    at_ten = {"x": before[0][1], "speed": before[1][1], "set_speed": [20] + 5 * [102 / 3.6]}
    x, v = scipy_solution(PAPER, at_ten, np.arange(31.0))
    assert history(run, "x")[10:] == pytest.approx(x, abs=0.01)
    assert history(run, "speed")[10:] == pytest.approx(v, abs=0.01)


def test_all_decide_before_any_moves(tmp_path):
    seen = []

    class Watcher(avsim.Vehicle):
        def step(self):
            seen.append((self.model.clock, *self.model.agents.get("x")))
            self.set_speed -= 0.1

    avsim.run(platoon(tmp_path, SIX, duration=1, solver__step=0.5), vehicle_class=Watcher)
    assert len(seen) == 12
    assert sorted(entry[0] for entry in set(seen)) == [0, 0.5]


def test_mesa_counts_the_steps_of_a_recorded_run_as_of_a_stepped_one(tmp_path):
    seen = []

    class Counter(avsim.Vehicle):
        def step(self):
            seen.append((self.model.steps, self.model.clock))

    scenario = platoon(tmp_path, {"x": [0], "speed": [20]}, duration=3, record_every=0.7)
    avsim.run(scenario, vehicle_class=Counter)
    avsim.TrafficModel(scenario, Counter).run_model()
    assert seen == 2 * [(1, 0), (2, 1), (3, 2)]


@pytest.mark.parametrize("ring", [None, 300])
def test_vehicles_can_be_added_and_removed(tmp_path, ring):
    model = avsim.TrafficModel(platoon(tmp_path, SIX, ring=ring))
    model.advance_to(2)
    second, third = model.agents[1], model.agents[2]
    place = (second.x + third.x) / 2
    third.remove()
    added = avsim.Vehicle(model, x=place - 5, speed=25.0, set_speed=27.0)
    start = model.frame()
    assert start.vehicle.tolist() == [1, 2, added.id, 4, 5, 6]
    model.advance_to(12)
    columns = {"x": start.x, "speed": start.speed, "set_speed": start.set_speed}
    x, _ = scipy_solution(PAPER, columns, np.array([0.0, 10.0]), ring)
    assert model.frame().x == pytest.approx(x[1], abs=0.01)
    assert added.x == model.frame().x[2]
    assert model.counts == {"due": 7, "entered": 7, "waiting": 0, "left": 1}
    with pytest.raises(avsim.InputError, match="has left the road"):
        _ = third.x


def test_what_is_not_admissible_is_refused_and_changes_nothing(tmp_path):
    model = avsim.TrafficModel(platoon(tmp_path, SIX))
    with pytest.raises(avsim.InputError, match="too close"):
        avsim.Vehicle(model, x=99.0, speed=25.0)
    for speed in (31.0, 0.0, float("nan")):
        with pytest.raises(avsim.InputError, match="max_speed"):
            model.agents[0].set_speed = speed
    with pytest.raises(AttributeError):
        model.agents[0].x = 5.0
    assert model.frame().x.tolist() == SIX["x"]
    assert len(model.agents) == 6


def test_a_model_may_lose_all_its_vehicles(tmp_path):
    model = avsim.TrafficModel(platoon(tmp_path, SIX))
    model.remove_all_agents()
    model.step()
    lone = avsim.Vehicle(model, x=0.0)
    model.step()
    assert lone.x == pytest.approx(PAPER["set_speed"])


def test_a_step_after_a_collision_is_refused():
    model = avsim.TrafficModel(avsim.load_scenario("braking", {"imperfections.delay": 0.6}))
    model.run_model()
    assert model.collision.time == model.clock
    with pytest.raises(avsim.RunError, match=r"model\.running"):
        model.step()


def test_a_finished_model_is_freed(tmp_path):
    model = weakref.ref(avsim.TrafficModel(platoon(tmp_path, SIX)))
    gc.collect()
    assert model() is None


class Collecting(avsim.TrafficModel):
    def __init__(self, *given):
        super().__init__(*given)
        self.datacollector = mesa.DataCollector({"clock": "clock", "steps": "steps"}, {"x": "x"})

    def step(self):
        super().step()
        self.datacollector.collect(self)


class Easing(avsim.Vehicle):
    def step(self):
        self.set_speed -= 0.01 * self.model.steps


@pytest.mark.parametrize("kind", [avsim.Vehicle, Easing])
@pytest.mark.parametrize("stops", [[5], [0.4, 2.5, 2.7, 5]])
def test_a_collector_in_step_gets_the_same_rows_from_advance_to(tmp_path, kind, stops):
    stepped, advanced = (Collecting(platoon(tmp_path, SIX), kind) for _ in range(2))
    for _ in range(5):
        stepped.step()
    for stop in stops:
        advanced.advance_to(stop)
    rows = advanced.datacollector.get_model_vars_dataframe()
    assert rows.clock.tolist() == rows.steps.tolist() == [1, 2, 3, 4, 5]
    first, second = (each.datacollector.get_agent_vars_dataframe() for each in (stepped, advanced))
    assert first.index.equals(second.index)
    assert second.x.tolist() == pytest.approx(first.x.tolist(), abs=1e-3)


def test_advance_to_counts_steps_that_it_does_not_stop_at(tmp_path):
    model = avsim.TrafficModel(platoon(tmp_path, SIX, duration=12.5))
    for time, steps in ((10, 10), (10.5, 10), (12.5, 13)):
        model.advance_to(time)
        assert model.steps == getattr(model, "time", steps) == steps


def test_mesa_runs_batches_over_seeds_and_keys():
    varied = {"seed": [1, 2], "vehicles.count": [20, 30], "overrides": [{"duration": 3}]}
    given = {"scenario": "overtaking"} | varied
    rows = mesa.batch_run(avsim.TrafficModel, given, display_progress=False)
    assert len(rows) == 4
    for row in rows:
        run = avsim.run(
            "overtaking", overrides={"duration": 3} | {k: row[k] for k in list(varied)[:2]}
        )
        assert (row["clock"], row["on_road"], row["collisions"]) == (3, row["vehicles.count"], 0)
        assert row["mean_speed"] == pytest.approx(run.frame(-1).speed.mean())
