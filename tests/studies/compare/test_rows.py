"""The compiled means over cells, against those that numpy finds."""

import numpy as np
import pytest

from avsim._macro.protocol import Snapshot
from avsim._observe.flow import speed_of
from avsim._studies.compare.rows import density_and_speed, held_part
from avsim._studies.compare.strip import means_of
from avsim._traffic.profile import Profile


@pytest.mark.parametrize("ring", [0.0, 100.0])
@pytest.mark.parametrize("is_straight", [False, True])
def test_means_agree_across_a_jump_beyond_the_ends_and_on_other_laps(ring, is_straight):
    random = np.random.default_rng(1)
    x = np.sort(np.append(random.uniform(0, 100, 20), [0, 40, 40, 100]))
    density, speed = random.uniform(1, 2, (2, x.size - (not is_straight)))
    state = Profile(x, density, speed) if is_straight else Snapshot(0.0, x, density, speed)
    edges = np.arange(-135.0, 260, 7)
    means, flow = means_of(state, edges, ring)
    found = density_and_speed(x, density, speed, edges, ring)
    np.testing.assert_allclose(found, [means, speed_of(means, flow, speed)], rtol=1e-11)


def test_only_the_traffic_on_the_road_is_kept():
    density, speed = np.array([5.0, 0, 2, 0, 3, 0, 7]), np.array([1, np.nan] * 3 + [1.0]) * 2
    first, kept, flow = held_part(density, speed, 1, 6, 0.0, False)
    assert (first, kept.tolist(), flow.tolist()) == (2, [2, 0, 3], [4, 0, 6])
    assert held_part(density, speed, 1, 6, 0.0, True)[1].tolist() == [0, 0, 2, 0, 3, 0, 0]
    assert held_part(density, speed, 9, -2, 0.0, False)[1].size == 0
