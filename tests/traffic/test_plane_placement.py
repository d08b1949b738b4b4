import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import avsim
from avsim._laws.bodies import distance, overlap, pair_weights, swellings
from avsim._laws.plane import plane_gains
from avsim._numerics.close_pairs import close_pairs
from micro.plane.equations import bundled, frame_at, scenario_of


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    count=st.integers(1, 200),
    width=st.floats(2.5, 20),
    spread=st.sampled_from([0, 8]),
)
def test_placement_is_admissible_or_says_how_many_fit(seed, count, width, spread):
    def start(count):
        vehicles = {"count": count, "position_spread": spread}
        road = {"kind": "ring", "length": 300, "width": width}
        return frame_at(bundled("dense-ring", seed=seed, road=road, vehicles=vehicles), 0.0)

    try:
        frame = start(count)
    except avsim.InputError as error:
        fitting = int(re.search(r"about (\d+) would", str(error))[1])
        assert 28 <= fitting < count  # 28 fit in single file.
        frame = start(fitting)
    dx, dy = (frame.x[:, None] - frame.x + 150) % 300 - 150, frame.y[:, None] - frame.y
    assert (np.hypot(dx, 4 * dy)[np.triu_indices(len(frame), 1)] > 10).all()
    assert (np.abs(frame.y) + 0.9 < width / 2).all()


def test_the_seed_decides_the_places():
    first, again, other = (frame_at(bundled("dense-ring", seed=seed), 0.0).y for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_table_without_y_is_spread_across_the_road():
    frame = frame_at(scenario_of({"x": [12, 8, 4, 0], "speed": [29] * 4}), 0.0)
    assert frame.x.tolist() == [12, 8, 4, 0]
    assert (np.hypot(4, np.sqrt(5.11) * np.diff(frame.y)) > 7.6).all()


def test_the_ellipses_cover_bodies_of_any_size_and_heading():
    gains, rng = plane_gains(bundled("overtaking").controller), np.random.default_rng(0)
    sizes = np.array([[4.5, 1.8], [2, 0.8], [6, 2.2], [12, 2.5], [18, 2.6]])
    first, second = (
        np.vstack([sizes[rng.integers(5, size=50_000)].T, rng.choice([-0.1, 0, 0.1], 50_000)])
        for _ in range(2)
    )
    dx, dy = rng.uniform(-20, 20, 50_000), rng.uniform(-5, 5, 50_000)
    weights = pair_weights(gains, *(swellings(gains, 10.0, *b[:2]) for b in (first, second)))
    assert 9 < distance(dx, dy, *weights)[overlap(dx, dy, first, second)].max() < 10


@pytest.mark.parametrize("ring", [0, 200])
def test_close_pairs_are_those_of_a_full_search(ring):
    x = np.random.default_rng(0).uniform(-300, 300, 80)
    ahead = (x - x[:, None]) % ring if ring else x - x[:, None]
    found = [pair for i, j, _ in close_pairs(x, 25, ring) for pair in zip(i, j, strict=True)]
    assert sorted(found) == list(zip(*np.nonzero((ahead > 0) & (ahead < 25)), strict=True))


PAIR = {"x": [20, 0], "y": [0, 0], "speed": [29, 29]}


@pytest.mark.parametrize(
    ("columns", "changes", "words"),
    [
        ({"y": [4.3, 0]}, {}, "line 2: y is 4.3 m.*off the road"),
        ({"heading": [0, 0.3]}, {}, "line 3: heading"),
        ({"x": [5, 0], "y": [1, 0]}, {}, "line 3 is too close to .*line 2"),
        ({}, {"controller__max_density": 1 / 5.6}, r"needs 6\.07 m.*132 veh/km"),
        ({}, {"controller__max_heading": 0.7}, "max_heading: its cosine"),
        ({}, {"road__width": 1.5}, "road.width"),
        ({}, {"road": {"kind": "ring", "length": 45}}, "both ways round"),
    ],
)
def test_an_inadmissible_start_is_refused(columns, changes, words):
    with pytest.raises(avsim.InputError, match=words):
        avsim.TrafficModel(scenario_of(PAIR | columns, **changes))


def test_an_ellipse_without_room_for_the_heading_is_warned_of(cli):
    changes = ["--set=controller.max_density=0.111", "--set=duration=1"]
    status, _, errors = cli("run", "nudging", "--out", "run", *changes)
    assert status == 0 and errors.count("Turned vehicles could collide") == 1
