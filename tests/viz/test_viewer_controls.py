"""Keys and mouse, and that watching never changes a result."""

from pathlib import Path

import numpy as np
import pygame
import pytest

import avsim
from avsim_viz._viewer import banners, chrome, live
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.history import COLUMNS
from avsim_viz._viewer.sliders import slider_parts
from viewing import SMALL_RING, drag, place_of, press, texts, viewing


@pytest.fixture(scope="module", params=["ring", "overtaking"])
def run(request):
    return avsim.run(request.param, overrides=SMALL_RING)


def assert_same_frames(source, run):
    assert np.array_equal(source.times, run.times)
    for index, frame in enumerate(run.frames()):
        for name in ("x", "y", "speed"):
            assert np.array_equal(getattr(source.recorded(index), name), getattr(frame, name))


@pytest.mark.parametrize(("rate", "seconds"), [(5, 1 / 144), (50, 1 / 7)])
def test_the_frame_rate_does_not_change_the_result(run, rate, seconds):
    with viewing(run.scenario, is_patient=False, charts=False) as controls:
        session = controls.session
        session.stage.rate = rate
        while not session.is_at_end:
            session.stage.play(seconds)
    assert_same_frames(session.source, run)


def test_a_saved_session_replays_exactly(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "session-1.toml").write_text("kept")
    with viewing(run.scenario) as controls:
        session, picture = controls.session, controls.picture
        session.stage.seek(3.1)
        press(controls, "tab", "b")
        tracks, _, _ = slider_parts(picture.canvas, picture.layout.sliders)
        for time, track in zip((6.0, 9.3, 12.0), tracks, strict=True):
            session.stage.seek(time)
            drag(controls, track.center, (track.x + 0.6 * track.w, track.centery))
        press(controls, "s")
        session.stage.seek(20.0)
    assert (tmp_path / "session-1.toml").read_text() == "kept"
    repeated = avsim.run("session-2.toml")
    kinds = [event.kind for event in repeated.scenario.events]
    assert kinds == ["brake", "set-speed", "gains", "gains"]
    assert_same_frames(session.source, repeated)
    assert np.abs(repeated.frame(-1).x - run.frame(-1).x).min() > 10


def test_a_change_in_the_past_replaces_what_followed(run):
    with viewing(run.scenario, vehicle=2) as controls:
        session = controls.session
        for time in (2.0, 12.0):
            session.stage.seek(time)
            press(controls, "b")
        session.stage.seek(20.0)
        press(controls, "b")
        assert "The run is over" in texts(controls)
        session.stage.seek(7.1)
        press(controls, "tab", "b")
        assert max(map(session.history.time_of, session.history.columns)) <= 7
        session.stage.seek(20.0)
    events = session.source.scenario.events
    assert [(event.time, event.vehicle) for event in events] == [(2, 2), (7, session.chosen)]
    assert_same_frames(session.source, avsim.run(session.source.scenario))


def test_time_is_paused_stepped_and_scrubbed(run):
    with viewing(run, charts=False) as controls:
        session, picture = controls.session, controls.picture
        press(controls, "up", "up", "down")
        session.stage.play(0.3)
        assert (session.stage.rate, session.time) == (2, pytest.approx(0.6))
        press(controls, " ")
        session.stage.play(1.0)
        assert session.time == pytest.approx(0.6)
        press(controls, "left")
        assert session.time == 0.5
        press(controls, "right")
        assert session.time == 0.5 + run.scenario.record_every
        _, track = chrome.transport_parts(picture.canvas, controls.screen.transport)
        drag(controls, track.midleft, track.center)
        assert session.time == pytest.approx(10, abs=0.05)
        press(controls, "end")
        assert session.is_at_end
        press(controls, " ")
        assert (session.time, session.stage.is_paused) == (0, False)


def test_a_clicked_vehicle_is_followed_and_a_drag_pans(run):
    with viewing(run) as controls:
        session, frame = controls.session, run.frame(0)
        place = place_of(controls, frame.x[7], frame.y[7])
        drag(controls, place, place)
        assert f"Vehicle {frame.vehicle[7]}\n" in texts(controls)
        press(controls, "v")
        session.stage.seek(12.3)
        controls.draw()
        column, _ = place_of(controls, session.scene.frame.x[7])
        assert column == pytest.approx(640, abs=1)
        drag(controls, (640, 200), (540, 200))
        assert place_of(controls, session.scene.frame.x[7])[0] == pytest.approx(540, abs=1)
        press(controls, "escape", "0")
        assert session.chosen is None and session.camera.is_fitted


def test_the_guide_lists_the_keys_of_the_help():
    guide = (Path(__file__).parents[2] / "docs" / "watch.md").read_text(encoding="utf-8")
    table = guide.partition("## Keys and mouse")[2].partition("\n## ")[0].strip().splitlines()[2:]
    listed = [row.split("|")[1].replace(",", "").split() for row in table]
    assert listed == [keys.split() for keys, _ in banners.KEYS]


def test_a_stored_run_cannot_be_changed(run):
    with viewing(run, vehicle=1) as controls:
        press(controls, "b")
        assert "A stored run cannot be changed" in texts(controls)


def test_a_long_live_run_keeps_its_diagram_but_not_all_frames(run, monkeypatch):
    monkeypatch.setattr(live, "KEPT_BYTES", 30_000)
    with viewing(run.scenario) as controls:
        session = controls.session
        session.stage.seek(20.0)
        assert session.source.times.size < 10
        assert len(session.history.columns) == COLUMNS + 1
        assert np.array_equal(session.scene.frame.x, run.frame(-1).x)
        press(controls, "home")
        assert session.time == session.source.times[0] > 0


def test_any_use_at_any_size_draws_a_picture(run):
    keys = [*" +-0fvcdpbh", "left", "right", "up", "down", "home", "end", "tab", "escape"]
    random = np.random.default_rng(0)
    with viewing(run.scenario, is_patient=False) as controls:
        picture = controls.picture
        for _ in range(40):
            controls.screen.canvas = Canvas(
                tuple(random.integers((640, 480), (1500, 900)).tolist())
            )
            press(controls, str(random.choice(keys)))
            points = random.integers((0, 0), picture.canvas.rect.size, (2, 2)).tolist()
            drag(controls, *map(tuple, points))
            controls.handle(pygame.Event(pygame.MOUSEWHEEL, y=int(random.integers(-9, 9))))
            controls.stage.play(0.05)
            assert all(picture.layout.road.contains(strip.rect) for strip in picture.strips)
