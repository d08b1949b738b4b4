"""`avsim watch` without a screen."""

import json
import shutil
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import avsim
import avsim_viz
from avsim_viz._viewer import theme
from viewing import SMALL_RING, pixels, place_of, texts, viewing

SMALL = ("--size", "640x240", "--no-charts")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return avsim.run(
        "ring", tmp_path_factory.mktemp("watched") / "run", overrides=SMALL_RING
    ).folder


def picture(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB")).astype(int)


def test_a_video_shows_the_run_at_the_stated_rate(cli, folder):
    status, out, _ = cli("watch", folder, "--video", "a.mp4", "--rate", 10, "--fps", 10, *SMALL)
    assert status == 0
    assert "0 s to 20 s at 10× real time" in out
    film = imageio_ffmpeg.read_frames("a.mp4")
    facts, frames = next(film), list(film)
    assert (facts["size"], facts["fps"], len(frames)) == ((640, 240), 10, 21)
    cli("watch", folder, "--screenshot", "a.png", *SMALL)
    road = picture("a.png")[52:200]
    errors = [
        np.abs(np.frombuffer(frame, np.uint8).reshape(240, 640, 3)[52:200] - road).mean()
        for frame in frames
    ]
    assert np.argmin(errors) == 0 and errors[0] < 3


def test_a_gif_has_its_frames_and_their_duration(cli):
    timing = ("--start", 1, "--until", "2 s", "--rate", 2)
    assert cli("watch", "overtaking", "--video", "a.gif", *timing, *SMALL)[0] == 0
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"], gif.info["loop"]) == (11, 50, 0)
    assert [path.name for path in Path().iterdir()] == ["a.gif"]


def test_a_moved_run_gives_the_picture_of_its_scenario(cli, folder):
    moved = shutil.copytree(folder, "a place é/moved")
    assert cli("watch", moved, "--screenshot", "run.png", "--start", 20)[0] == 0
    cli("watch", f"{moved}/scenario.toml", "--screenshot", "live.png", "--start", 20)
    assert picture("run.png").shape == (720, 1280, 3)
    assert np.array_equal(picture("run.png"), picture("live.png"))


def test_an_interrupted_run_replays_as_far_as_it_goes(cli):
    def interrupt(task, fraction):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        avsim.run("ring", "run", overrides=SMALL_RING, progress=interrupt)
    status, out, err = cli("watch", "run", "--video", "a.mp4", "--rate", 20, "--fps", 4, *SMALL)
    assert status == 0
    assert "0 s to 10 s" in out and "incomplete: its frames stop at 10 s" in err
    assert cli("watch", "run", "--video", "b.mp4", "--start", 15, *SMALL)[0] == 2


def test_a_collision_is_marked_live_and_in_replay(tmp_path):
    weak = {"imperfections.delay": 2.0, "imperfections.max_deceleration": 1.0}
    run = avsim.run("braking", tmp_path / "run", overrides=weak)
    for source in (avsim.open_run(run.folder), run.scenario):
        with viewing(source, charts=False) as controls:
            controls.stage.seek(60.0)
            assert f"Vehicles 1 and 2 collided at {run.collision.time:.2f} s." in texts(controls)
            column, row = place_of(controls, run.frame(-1).x[0])
            near = pixels(controls)[row - 40 : row + 40, column - 40 : column + 40]
            assert (near == theme.ALARM).all(axis=2).sum() > 30


def test_a_run_that_fails_keeps_its_video_and_exits_1(cli):
    brake = {"kind": "brake", "time": 1, "vehicle": 3, "deceleration": 9, "duration": 10}
    weak = {"controller.viscosity": 1, "controller.viscosity_law": "paper", "events": [brake]}
    avsim.save_scenario(avsim.load_scenario("ring", SMALL_RING | weak), "weak.toml")
    status, _, err = cli("watch", "weak.toml", "--video", "a.gif", "--rate", 5, "--fps", 5, *SMALL)
    assert status == 1 and "vehicles 3 and 4" in err and "'a.gif' shows the run up to there" in err
    with Image.open("a.gif") as gif:
        assert gif.n_frames > 2


def test_observed_traffic_replays_with_vehicles_that_come_and_go(cli):
    rows = [f"{t},a,{100 + 20 * t},20" for t in range(100, 106)]
    rows += [f"{t},=b,{50 + 20 * t},20" for t in range(102, 110)]
    Path("seen.csv").write_text("\n".join(["time,vehicle,x,speed", *rows]))
    run = avsim.observe("seen.csv", "run", detectors=[2150])
    with viewing(run, vehicle="=b") as controls:
        assert "is not on the road" in texts(controls)
        controls.stage.seek(103.5)
        said = texts(controls)
        assert sorted(controls.session.scene.frame.x) == pytest.approx([2120, 2170])
    for fact in ("Vehicle =b", "72.00", "50.0 m", "sizes assumed", "detector", "Mean speed"):
        assert fact in said
    assert cli("watch", "run", "--video", "a.mp4", "--rate", 9, "--fps", 10)[0] == 0


@pytest.mark.parametrize("title", ["$x^{$ <b>%s {0} \\", "a\0b\n\u200b", "\u200b", "道🚗" * 5000])
def test_a_title_stays_text(folder, tmp_path, title):
    copy = shutil.copytree(folder, tmp_path / "run")
    manifest = json.loads((copy / "run.json").read_text())
    (copy / "run.json").write_text(json.dumps(manifest | {"title": title}))
    with viewing(avsim.open_run(copy)) as controls, viewing(avsim.open_run(folder)) as plain:
        assert title in texts(controls)
        rows, columns = np.nonzero((pixels(controls) != pixels(plain)).any(axis=2))
    assert rows.max() < 32 and columns.max() < 1060  # It keeps out of the legend.


@pytest.mark.parametrize("count", [1, 2])
def test_the_smallest_platoons_are_drawn(count, tmp_path):
    scenario = avsim.load_scenario("braking", {"vehicles.count": count, "duration": 12})
    file = avsim_viz.save_screenshot(scenario, tmp_path / "a.png", time=12, vehicle=1)
    assert (picture(file)[52:440, :, 0] > 200).sum() > 100 * count


def test_without_a_screen_it_names_the_video(cli, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    status, _, err = cli("watch", "ring")
    assert status == 2 and "no screen" in err and "--video" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--video a.avi", ".mp4 or .gif"),
        ("--video a.mp4 --screenshot a.jpg", ".png"),
        ("--video kept.mp4", "--overwrite"),
        ("--video a.mp4 --rate 0", "rate:"),
        ("--video a.mp4 --rate nan", "rate:"),
        ("--video a.gif --fps 60", "fps:"),
        ("--video a.mp4 --start 9 --until 3", "until:"),
        ("--video a.mp4 --until 3km", "until:"),
        ("--screenshot a.png --start 1h", "0 s to 20 s"),
        ("--screenshot a.png --size 99999x99999", "size:"),
        ("--screenshot a.png --size large", "1280x720"),
        ("--screenshot a.png --colour sped", "Did you mean 'speed'"),
        ("--screenshot a.png --follow vehicle", "--vehicle"),
        ("--screenshot a.png --vehicle 23", "no vehicle 23"),
        ("--screenshot a.png --span 0", "span:"),
        ("--screenshot a.png --set seed=2", "needs a scenario"),
        ("--save a.toml", "needs a scenario"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, folder, arguments, message):
    Path("kept.mp4").write_text("kept")
    status, _, err = cli("watch", folder, *arguments.split())
    assert status == 2 and message in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept.mp4", "kept")]
