"""What is in the picture, measured on its pixels."""

import math
from dataclasses import replace

import numpy as np
import pygame
import pytest

import avsim
from avsim_viz._viewer import theme
from avsim_viz._viewer.camera import Camera
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.interpolate import between
from viewing import SMALL_RING, pixels, place_of, texts, viewing


@pytest.fixture(scope="module")
def lane_free():
    return avsim.run("overtaking", overrides=SMALL_RING)


def moments(weights):
    """The area, centre and direction of the long axis of a picture's bright part."""
    y, x = np.indices(weights.shape) + 0.5
    points = np.array([x.ravel(), y.ravel()])
    spread = np.cov(points, aweights=weights.ravel())
    angle = 0.5 * math.atan2(2 * spread[0, 1], spread[0, 0] - spread[1, 1])
    return weights.sum(), points @ weights.ravel() / weights.sum(), angle


@pytest.mark.parametrize("shift", [0.0, 0.25, 0.6])
@pytest.mark.parametrize("angle", [0.0, 0.05, -0.7])
def test_a_box_keeps_its_area_and_fractions_of_a_pixel(shift, angle):
    canvas = Canvas((60, 60))
    canvas.boxes(30 + shift, 30 - shift, 11.3, 4.6, angle, 0, colour=(255, 255, 255))
    area, centre, turn = moments(pygame.surfarray.array_red(canvas.surface).T / 255)
    assert area == pytest.approx(4 * 11.3 * 4.6, rel=0.01)
    assert centre == pytest.approx([30 + shift, 30 - shift], abs=0.02)
    assert turn == pytest.approx(angle, abs=0.005)


def test_boxes_stay_inside_the_clip_whatever_their_numbers():
    canvas, inside = Canvas((40, 40)), pygame.Rect(10, 10, 20, 20)
    with canvas.clipped(inside):
        x = np.array([20, np.nan, np.inf, -1e300, 20])
        canvas.boxes(x, 20, np.array([1e9, 5, 5, 5, np.nan]), 1e9, 0.3, 0, colour=(255, 0, 0))
    red = pygame.surfarray.array_red(canvas.surface)
    assert (red[10:30, 10:30] == 255).all()
    assert np.count_nonzero(red) == 400


def test_a_vehicle_is_to_scale_and_turned_by_its_heading(lane_free):
    with viewing(lane_free, colour="controller", follow="road", span=60, charts=False) as controls:
        session, frame = controls.session, lane_free.frame(0)
        x, y = np.full(len(frame), 300.0), np.zeros(len(frame))
        x[0], y[0] = 200.0, 2.0
        turned = replace(frame, x=x, y=y, heading=np.full(len(frame), 0.2))
        session.scene = replace(session.scene, frame=turned)
        picture, scale = pixels(controls), controls.picture.strips[0].scale
        column, row = place_of(controls, 200.0, 2.0)
    assert scale == pytest.approx(1248 / 60)
    assert row < controls.picture.strips[0].middle  # Left of the direction of travel is up.
    around = picture[row - 50 : row + 50, column - 130 : column + 130]
    body = np.abs(around - theme.ASPHALT).max(axis=2) > 5
    area, centre, angle = moments(body * 1.0)
    assert area / scale**2 == pytest.approx(frame.length[0] * frame.width[0], rel=0.05)
    assert centre == pytest.approx([130.5, 50.5], abs=1)
    assert angle == pytest.approx(-0.2, abs=0.01)


def test_slow_vehicles_are_red_on_the_centre_line_and_the_belt_glows():
    with viewing(avsim.load_scenario("belt", {"duration": 10})) as controls:
        frame, picture = controls.session.scene.frame, pixels(controls)
        slowest = frame.x[frame.speed.argmin()]
        red, green, _ = picture[place_of(controls, slowest)[::-1]]
        belt, outside = (picture[place_of(controls, x, 4.5)[::-1]] for x in (slowest, 500.0))
        assert len(controls.picture.strips) > 4
    assert red > 240 and green < 110
    assert not controls.picture.bodies.y.any()
    assert belt.sum() > 3 * outside.sum() == 3 * sum(theme.ASPHALT)


def test_the_overlay_agrees_with_the_vehicles():
    with viewing(avsim.load_scenario("belt", {"duration": 10})) as controls:
        controls.stage.seek(7.5)
        scene = controls.session.scene
        assert "NM1" in texts(controls)
    x = scene.offset + np.linspace(1700, 2400, 20)
    for name in ("density", "speed"):
        seen, solved = (np.interp(x, p.x, getattr(p, name)) for p in (scene.profile, scene.overlay))
        assert solved == pytest.approx(seen, rel=0.03)


def test_narrowings_zones_detectors_and_inflow_are_drawn():
    changes = {
        "duration": 5,
        "road.narrowings": [{"start": 800, "end": 1000, "width": 5, "ramp": 200}],
        "road.zones": [{"start": 200, "end": 400, "speed_limit": "72 km/h", "ramp": 50}],
        "detectors.positions": [1300],
    }
    with viewing(avsim.load_scenario("narrowing", changes)) as controls:
        picture, said = pixels(controls), texts(controls)

        def at(x, y):
            return tuple(picture[place_of(controls, x, y)[::-1]])

        for side in (-1, 1):
            assert at(550, 4 * side) == at(900, 2 * side) == theme.ASPHALT
            assert at(900, 3.2 * side) == theme.BACKGROUND
        assert at(1300, 0)[1] > 120
        column, row = place_of(controls, 350, 5.1)
        assert (picture[row - 2 : row + 3, column] == theme.ZONE).all(axis=1).any()
    for sign in ("5 m wide", "limit 72 km/h", "detector", "inflow"):
        assert sign in said


def test_the_forces_on_show_add_up_to_the_acceleration(lane_free):
    with viewing(lane_free, vehicle=3) as controls:
        controls.stage.seek(2.0)
        lines = texts(controls).replace("−", "-").splitlines()
    along = [float(lines[lines.index(name) + 1]) for name in theme.FORCES]
    frame = lane_free.frame(int(np.searchsorted(lane_free.times, 2.0)))
    assert np.abs(along).max() > 0.05
    assert sum(along) == pytest.approx(frame.acceleration[frame.vehicle == 3][0], abs=0.02)


def test_interpolation_comes_close_to_the_frame_that_it_skips(lane_free):
    before, skipped, after = (lane_free.frame(index) for index in (20, 22, 24))
    guess = between(before, after, skipped.time, lane_free.road.layout)
    straight = np.abs((before.x + after.x) / 2 - skipped.x).max()
    assert np.abs(guess.x - skipped.x).max() < 0.1 * straight
    assert guess.y == pytest.approx(skipped.y, abs=0.01)


@pytest.mark.parametrize("length", [150, 1000, 4000, 100_000])
def test_zooming_in_magnifies_about_the_pointer(length):
    camera, area, pointer = Camera(0.0, 10.2), pygame.Rect(16, 52, 1248, 390), (700, 240)
    camera.place(area, 24, (0, length), None)
    strips = camera.strips()
    assert (strips[0].left, strips[-1].right) == pytest.approx((0, length), abs=1e-6)
    for _ in range(5):
        position, scale = camera.position_at(pointer), camera.strips()[0].scale
        camera.zoom(1.3, pointer)
        camera.place(area, 24, (0, length), None)
        assert camera.strips()[0].scale == pytest.approx(1.3 * scale)
        assert camera.position_at(pointer) == pytest.approx(position)
    camera.zoom(0.01)
    camera.place(area, 24, (0, length), None)
    assert camera.strips() == strips
