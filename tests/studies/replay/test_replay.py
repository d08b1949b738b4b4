"""Replays of recorded leaders, and the commands and reports for recorded traffic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import avsim
from recordings import SAMPLES

TIMES = np.arange(100, 140.25, 0.25)
NAMES = ["$a_{ <i>", "=1+1", "c"]


def leader_speed(time):
    return np.interp(time, [110, 114, 120], [15, 7, 15])


@pytest.fixture
def recording(tmp_path):
    """Two drivers of the IDM behind a leader that slows, by SciPy."""

    def rates(time, state):
        x, speed = state[:3], np.append(leader_speed(time), state[3:])
        own = speed[1:]
        wanted = 2 + 1.5 * own - own * -np.diff(speed) / (2 * np.sqrt(1.5))
        return [*speed, *(1 - (own / 28.33) ** 4 - (wanted / (-np.diff(x) - 4)) ** 2)]

    options = {"t_eval": TIMES, "rtol": 1e-10, "atol": 1e-10}
    states = solve_ivp(rates, (100, 140), [59, 29.5, 0, 15, 15], **options).y
    speeds = np.vstack([leader_speed(TIMES), states[3:]])
    columns = {"id": np.repeat(NAMES, TIMES.size), "t": np.tile(TIMES, 3), "length": 4}
    table = pd.DataFrame(columns | {"x": states[:3].ravel(), "speed": speeds.ravel()})
    table.to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


def test_idm_reproduces_a_recording_of_idm_from_any_instant(recording):
    result = avsim.replay(recording, start=112, duration="20 s")
    summary = result.summary.set_index("driver")
    assert result.series["time"].agg(["min", "max"]).tolist() == [112, 132]
    assert summary.loc["idm", ["speed_error", "gap_error"]].max() < 1e-3
    assert summary["gap_error"]["bidirectional"] > 1
    leaders = result.series.query("place == 0").pivot(index="time", columns="driver", values="x")
    assert np.ptp(leaders.to_numpy(), axis=1).max() < 1e-3


def test_the_start_effect_tells_an_adjustment_from_a_response(recording):
    def effect(**options):
        return avsim.replay(recording, **options).summary["start_effect"].iloc[-1]

    assert effect() < 0.01
    assert effect(overrides={"idm.time_gap": 0.5}) > 0.2
    assert effect(overrides={"idm.time_gap": 0.5}, warm_up=15) < effect(
        overrides={"idm.time_gap": 0.5}
    )


def test_a_collision_is_an_outcome_without_measures(recording):
    result = avsim.replay(recording, overrides={"imperfections.max_deceleration": 0.05})
    assert result.outcomes["bidirectional"].startswith("collision of vehicles")
    assert result.summary.set_index("driver").loc["bidirectional"].isna().all()
    assert result.remarks[0].startswith("bidirectional")
    assert result.outcomes["idm"] == "complete"


def test_a_cut_in_ends_the_replay(tmp_path):
    lanes = {"a": (60, 1), "b": (0, 1), "c": (30, 2)}
    rows = [
        f"{name},{t},{x + 10 * t},10,{lane if t < 6 else 1},4"
        for name, (x, lane) in lanes.items()
        for t in range(12)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["id,t,x,speed,lane,length", *rows]))
    result = avsim.replay(tmp_path / "a.csv")
    assert result.ending == "At 6 s, vehicle b no longer follows vehicle a."
    assert result.series["time"].max() == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--start", "5"], "covers 100 to 140 s"),
        (["--leader", "z"], "no vehicle z"),
        (["--leader", "c"], "0 followers"),
        (["--warm-up", "1 min"], "below 40 s"),
    ],
)
def test_bad_options(cli, recording, options, message):
    status, _, error = cli("replay", recording, "--out", "r", *options)
    assert (status, message in error) == (2, True)


def test_observe_then_replay_keeps_ids_as_text(cli, recording, tmp_path):
    assert cli("observe", recording, "--out", "run", "--detectors", "0.3 km")[0] == 0
    assert avsim.detectors(tmp_path / "run")["count"].sum() == 3
    with xr.open_dataset(tmp_path / "run/fields.nc") as fields:
        assert fields["density"].dims == ("solver", "time", "x")
        assert fields["density"][0, 0].sel(x=20, method="nearest") == pytest.approx(1 / 29.5)
    assert cli("observe", recording, "--out", "run")[0] == 2
    assert cli("replay", "run", "--out", "replay")[0] == 0
    for folder, table in (("run", "passages"), ("replay", "followers"), ("replay", "series")):
        page = (tmp_path / folder / "report.html").read_text(encoding="utf-8")
        assert "<i>" not in page and "$a_{ &lt;i&gt;" in page
        assert ",'=1+1," in (tmp_path / folder / f"{table}.csv").read_text(encoding="utf-8")


def test_observe_reports_on_a_simulated_run(cli, tmp_path):
    assert cli("run", "speed-zone", "--out", "run", "--set", "duration=3 min")[0] == 0
    assert cli("observe", "run", "--out", "run", "--ring", 5)[0] == 2
    assert cli("observe", "run", "--out", "other", "--detectors", "9 km")[0] == 2
    assert not (tmp_path / "other").exists()
    assert cli("observe", "run", "--out", "run")[0] == 0
    assert "no speed-density curve" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    readings = pd.read_csv(tmp_path / "run/detectors.csv")
    assert readings["Flow [veh/h]"][1] == pytest.approx(1000, abs=60)  # One vehicle in a minute.
    assert cli("observe", "run", "--out", "run")[0] == 2


def test_the_vehicle_behind_an_unrecorded_one_follows_nobody(tmp_path):
    run = avsim.observe(SAMPLES / "replay-missing-car.csv", tmp_path / "run")
    assert run.vehicles["least_gap"].tolist() == pytest.approx([np.nan, 20, np.nan], nan_ok=True)
    result = avsim.replay(tmp_path / "run")
    assert result.summary["mean_gap"][0] == pytest.approx(20)
    assert result.remarks[0].startswith("Left out: vehicle 4.")
    del run.summary["leaders"]  # Folders that were written before it was kept.
    assert avsim.replay(run).summary["mean_gap"][0] == pytest.approx(20)


def test_a_replay_begins_once_the_followers_move():
    result = avsim.replay(SAMPLES / "replay-from-rest.csv")
    assert (result.series["time"].min(), *set(result.outcomes.values())) == (5, "complete")
    assert "begins at 5 s" in result.remarks[0]
    with pytest.raises(avsim.InputError, match=r"2 stands still.*Leave --start out.* at 5 s\.$"):
        avsim.replay(SAMPLES / "replay-from-rest.csv", start=1)
    human = avsim.replay(SAMPLES / "replay-from-rest.csv", overrides={"controller.kind": "idm"})
    assert human.series["time"].min() == 0


@pytest.mark.parametrize(
    ("recorded", "replayed", "gap"),
    [
        ("1345", [3, 4, 5], 13.5),
        ("2345", [2, 3, 4, 5], 13),
        ("124", [1, 2], 11),
        ("13", [1, 2, 3], np.nan),
    ],
)
def test_platoons_that_stop_replay_whichever_cars_are_missing(tmp_path, recorded, replayed, gap):
    time = np.arange(60.0)
    columns = {"Time": time}
    for car in map(int, recorded):
        columns[f"Speed{car}"] = np.interp(time, [4, 12, 20, 28, 45, 53], [0, 8, 8, 0, 0, 8])
        if str(car + 1) in recorded:
            columns[f"IVS{car}"] = 10 + car
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    result = avsim.replay(tmp_path / "a.csv")
    assert result.followers.query("driver == 'idm'")["vehicle"].tolist() == replayed
    assert result.summary["mean_gap"][0] == pytest.approx(gap, nan_ok=True)
    assert set(result.outcomes.values()) == {"complete"}
    assert result.series["time"].agg(["min", "max"]).tolist() == [5, 59]


def test_advice_about_a_file_says_which_command_takes_it():
    with pytest.raises(avsim.InputError, match=r"--column.*belong to `avsim observe`"):
        avsim.replay(SAMPLES / "garbled-hint.csv")
