"""The fundamental diagram against the steady states that the laws have in closed form."""

import numpy as np
import pandas as pd
import pytest

import avsim

SET_SPEED, CAR = 102 / 3.6, 4.5


@pytest.fixture(scope="module")
def points():
    options = {"baselines": ["idm", "acc", "follow-the-leader"], "delays": [0.5], "vehicles": 6}
    diagram = avsim.fundamental_diagram(densities=[0.01, 0.03, 0.06], duration=200, **options)
    return dict(list(diagram.points.groupby("case")))


def test_the_controller_has_no_congested_branch(points):
    rows = points["Bidirectional"]
    assert rows["flow"].tolist() == pytest.approx(rows["density"] * SET_SPEED, rel=1e-3)


def test_delay_breaks_dense_automated_traffic_alone(points):
    rows = points["Bidirectional, limits and 0.5 s delay"]
    assert rows["speed"].iloc[0] == pytest.approx(SET_SPEED, rel=1e-4)
    dense = rows.iloc[-1]
    assert dense["status"] == "collision" or dense["speed"] < SET_SPEED / 2
    assert np.isnan(dense["flow"]) == (dense["status"] == "collision")


def test_baselines_lie_on_their_steady_states(points):
    density, speed = (points["IDM"][key].to_numpy() for key in ("density", "speed"))
    gap = (2 + 1.5 * speed) / np.sqrt(1 - (speed / SET_SPEED) ** 4)
    assert gap + CAR == pytest.approx(1 / density, rel=2e-3)
    assert points["IDM"]["flow"].to_numpy().argmax() == 1
    expected = np.minimum(SET_SPEED, (1 / density - CAR - 2) / 1.2)
    assert points["ACC"]["speed"].tolist() == pytest.approx(expected, rel=1e-3)
    expected = SET_SPEED * np.exp(-((density / 0.0333) ** 2.34) / 2.34)
    assert points["Follow-the-leader"]["speed"].tolist() == pytest.approx(expected, rel=1e-2)


def test_a_lane_free_road_is_counted_by_the_lanes_that_it_would_hold():
    scenario = avsim.load_scenario("overtaking")
    options = {"densities": [0.01], "delays": [0.1], "vehicles": 3, "duration": 20}
    diagram = avsim.fundamental_diagram(scenario, baselines=[], **options)
    assert diagram.lanes == 3
    assert diagram.points["status"].tolist() == ["complete"] * 3
    free_flow = 0.01 * scenario.controller.set_speed
    assert diagram.points["flow"].tolist() == pytest.approx([free_flow] * 3, rel=0.1)


def test_the_command(cli, tmp_path):
    options = ["--densities", "20 veh/km,190 veh/km", "--delays", "", "--vehicles", 4]
    status, out, _ = cli("diagram", "--out", "d", "--duration", "1 min", *options)
    assert (status, "no speed-density curve" in out) == (0, True)
    table = pd.read_csv(tmp_path / "d/points.csv")
    assert table["Flow [veh/h]"][0] == pytest.approx(20 * 102, rel=1e-4)
    assert table["Status"][1] == "does not fit"
    assert cli("diagram", "--out", "d")[0] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--densities", "30"], "veh/km"),
        (["--baselines", "imd"], "'idm'"),
        (["--vehicles", 1], "2"),
    ],
)
def test_bad_options_leave_nothing_behind(cli, tmp_path, options, message):
    status, _, error = cli("diagram", "--out", "d", *options)
    assert (status, message in error, list(tmp_path.iterdir())) == (2, True, [])
