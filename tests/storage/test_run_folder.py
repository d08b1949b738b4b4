import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import avsim
from avsim._storage import run_folder
from platoons import SIX, history, platoon

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"


@pytest.mark.parametrize("part_rows", [5, 50])
def test_a_folder_holds_what_memory_holds(tmp_path, monkeypatch, part_rows):
    monkeypatch.setattr(run_folder, "PART_ROWS", part_rows)
    scenario = platoon(tmp_path, SIX)
    in_memory, _ = avsim.run(scenario), avsim.run(scenario, tmp_path / "run")
    stored = avsim.open_run(tmp_path / "run")
    assert len(list((tmp_path / "run" / "trajectories").iterdir())) > 5
    pd.testing.assert_frame_equal(stored.trajectories, in_memory.trajectories, check_exact=True)
    plain = pd.read_parquet(tmp_path / "run" / "trajectories")
    assert plain.x.tolist() == in_memory.trajectories.x.tolist()
    manifest = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (manifest["format"], manifest["status"]) == (1, "complete")
    assert {"compile", "solve", "output"} <= manifest["timing"].keys()


def test_the_export_has_every_digit_and_the_inputs_ids(tmp_path):
    ids = [60, 5, 41, 3, 20, 1]
    shuffled = {key: values[::-1] for key, values in (SIX | {"vehicle": ids}).items()}
    run = avsim.run(platoon(tmp_path, shuffled, duration=2.5))
    table = pd.read_csv(avsim.export(run, tmp_path / "out.csv"), converters={"x": float})
    assert ",".join(table) == "time,vehicle,x,y,speed,heading,acceleration"
    assert table.time.unique().tolist() == [0, 1, 2, 2.5]
    assert table.vehicle[:6].tolist() == ids
    assert table.x.tolist() == history(run, "x").ravel().tolist()


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    columns = {"x": [60, 30, 0], "speed": [20] * 3, "vehicle": ["=1+1", "@SUM(A1)", "007"]}
    avsim.export(avsim.run(platoon(tmp_path, columns, duration=1)), tmp_path / "out.csv")
    rows = (tmp_path / "out.csv").read_text().splitlines()[1:4]
    assert [row.split(",")[1] for row in rows] == ["'=1+1", "'@SUM(A1)", "007"]


def test_a_moved_folder_opens_and_runs_again_without_its_inputs(tmp_path):
    first = tmp_path / "first"
    first.mkdir()
    original = avsim.run(platoon(first, SIX), first / "run").trajectories
    moved = Path(shutil.move(first / "run", tmp_path / "déplacé ici"))
    shutil.rmtree(first)
    assert avsim.open_run(moved).trajectories.equals(original)
    assert avsim.run(moved / "scenario.toml").trajectories.equals(original)


def test_a_run_is_overwritten_only_when_asked(cli, tmp_path):
    assert cli("run", "ring", "--set", "duration=4", "--out", "run")[0] == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for flags in ([], ["--resume"]):
        status, _, error = cli("run", "ring", "--set", "duration=2", "--out", "run", *flags)
        assert (status, "'run'" in error) == (2, True)
    assert before == {path: path.read_bytes() for path in before}
    assert cli("run", "ring", "--set", "duration=2", "--out", "run", "--overwrite")[0] == 0
    assert avsim.open_run("run").times[-1] == 2


@pytest.mark.parametrize(
    ("file", "contents", "message"),
    [
        ("run.json", b"{", "run.json is damaged"),
        ("run.json", b'{"format": 2}', "Upgrade avsim"),
        ("run.json", b"[" * 100_000, "run.json is damaged"),
        ("trajectories/part-000000.parquet", b"PAR1", "part-000000.parquet is damaged"),
        ("scenario.toml", b"= 1", "scenario.toml is not valid TOML"),
    ],
    ids=["cut", "later", "nested", "parquet", "scenario"],
)
def test_a_damaged_folder_is_named(cli, tmp_path, file, contents, message):
    shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    (tmp_path / "run" / file).write_bytes(contents)
    status, _, error = cli("export", "run", "out.csv")
    assert (status, message in error) == (2, True)


def test_a_run_folder_of_format_1_opens_whole(tmp_path):
    run = avsim.open_run(FORMAT_1 / "run")
    exported = avsim.export(run, tmp_path / "out.csv")
    assert exported.read_text() == (FORMAT_1 / "export.csv").read_text()
    assert run.scenario.title == "Format 1"
    assert run.vehicles.vehicle.tolist() == ["lead", "middle", "last"]
    assert run.counts.on_road.tolist() == [3] * 5
    assert run.metrics["least_gap"] == pytest.approx(run.summary["least_gap"])


@pytest.mark.parametrize("file", ["platoon.toml", "run/scenario.toml"])
def test_a_scenario_of_format_1_gives_its_stored_result(file):
    stored, again = avsim.open_run(FORMAT_1 / "run"), avsim.run(FORMAT_1 / file)
    assert np.abs(history(again, "x") - history(stored, "x")).max() < 0.01
