"""Two runs on one clock and one colour scale."""

import time

import imageio_ffmpeg
import numpy as np
import pygame
import pytest

import avsim
import avsim_viz
from avsim_viz._viewer.vehicles import colour_scale
from viewing import SMALL_RING, drag, pixels, place_of, press, texts, viewing


@pytest.fixture(scope="module")
def pair():
    changes = ({"title": "Fast"}, {"title": "Slow", "controller.set_speed": 15, "duration": 30})
    return [avsim.run("ring", overrides=SMALL_RING | each) for each in changes]


def test_a_speed_has_one_colour_in_both(pair):
    with viewing(pair) as controls:
        controls.stage.seek(99.0)
        said, picture = texts(controls), pixels(controls)
        first, second = controls.stage.sessions
        assert first.time == second.time == 20 and controls.stage.is_at_end
        scale = colour_scale(first)
        assert scale.stops == colour_scale(second).stops
        assert scale.stops[0] <= 15 and scale.stops[2] >= first.scene.frame.speed.max()
        for part in controls.screen.pictures:
            controls.picture, controls.session = part, part.session
            frame = part.session.scene.frame
            column, row = place_of(controls, frame.x[3])
            assert part.area.collidepoint(column, row)
            assert np.array_equal(picture[row, column], scale.colours(frame.speed[3:4])[0])
    assert "Fast" in said and "Slow" in said and "54 km/h" in said
    assert said.count("view fixed to the road") == 2 and said.count("Speed (km/h)") == 1


def test_the_keys_and_the_mouse_act_on_both(pair):
    with viewing(pair) as controls:
        upper, lower = controls.screen.pictures
        press(controls, "+", "+", "right", "p")
        assert upper.strips[0].scale == lower.strips[0].scale
        assert upper.session.time == lower.session.time == 0.5
        drag(controls, lower.layout.road.center, np.add(lower.layout.road.center, (-90, 0)))
        assert upper.strips[0].left == lower.strips[0].left > 0
        place = place_of(controls, lower.session.scene.frame.x[11])
        drag(controls, place, place)
        assert (upper.session.chosen, lower.session.chosen) == (None, 12)
        controls.handle(pygame.Event(pygame.QUIT))
        assert not controls.is_running


def test_two_live_models_keep_one_time(pair):
    with viewing([run.scenario for run in pair], is_patient=False) as controls:
        stage, deadline = controls.stage, time.monotonic() + 120
        stage.seek(12.0)
        while stage.is_behind and time.monotonic() < deadline:
            stage.play(0.0)
            assert len({session.time for session in stage.sessions}) == 1
        for session, run in zip(stage.sessions, pair, strict=True):
            assert np.array_equal(session.scene.frame.x, run.frame(24).x)
        press(controls, "tab", "b")
        assert "cannot be changed" in texts(controls)


def test_one_goes_on_when_the_other_has_ended(pair):
    weak = {"imperfections.delay": 2.0, "imperfections.max_deceleration": 1.0}
    crashed = avsim.run("braking", overrides=weak)
    with viewing([crashed, pair[1]]) as controls:
        controls.stage.seek(29.0)
        assert [each.time for each in controls.stage.sessions] == [crashed.times[-1], 29.0]
        assert "collided" in texts(controls) and not controls.stage.is_at_end


def test_a_fixed_range_holds_whatever_the_traffic_does(pair):
    for given in ("36..72 km/h", "36 km/h..72", (10, "20 m/s"), "10.0..20"):
        with viewing(pair[0], colour_range=given) as controls:
            assert colour_scale(controls.session).stops == pytest.approx((10, 15, 20))
            assert "≥72" in texts(controls) and "≤" not in texts(controls)


def test_the_command_films_two(cli):
    options = ("--set", "duration=1", "--size", "640x320", "--colour-range", "0..120 km/h")
    assert cli("watch", "ring", "dense-ring", "--video", "a.mp4", "--fps", 4, *options)[0] == 0
    assert imageio_ffmpeg.count_frames_and_secs("a.mp4")[0] == 5
    for words, message in (
        (["ring"] * 3, "or two"),
        (["ring", "--colour-range", "9..1"], "a low and a high"),
        (["ring", "--colour-range", "0..1 km"], "colour range:"),
        (["ring", "--colour-range", "0..1", "--colour", "controller"], "no scale"),
    ):
        status, _, err = cli("watch", *words, "--screenshot", "a.png")
        assert status == 2 and message in err


def test_a_screenshot_takes_the_commands_options(cli, tmp_path):
    options = {"start": "1 s", "size": "700x500", "span": "200 m", "colour_range": "50..110 km/h"}
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert cli("watch", "ring", "--screenshot", "a.png", "--set", "seed=4", *words)[0] == 0
    file = avsim_viz.save_screenshot("ring", "b.png", overrides={"seed": 4}, **options)
    assert file.read_bytes() == (tmp_path / "a.png").read_bytes()
