import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import avsim
from avsim._observe.energy import energies
from avsim._observe.flow import Stretch, cell_means, mean_flow, occupied
from avsim._observe.observers import conserving_profile, cross_section, observe_frame
from avsim._traffic.fleet import Fleet
from avsim._traffic.profile import Profile


def frame_of(x, speed=20.0, **columns):
    return Fleet.create(np.array(x, dtype=float), speed=speed, **columns).frame(0.0)


def at(profile, x, field="density"):
    return np.interp(x, profile.x, getattr(profile, field), left=0, right=0)


def test_the_papers_observer_by_hand():
    profile = observe_frame(frame_of([70, 50, 40, 0], [30, 20, 10, 14]), 2.0, 0.0)
    np.testing.assert_array_equal(profile.x, [0, 40, 50, 70])
    np.testing.assert_allclose(profile.density, [2 / 40, 2 / 10, 2 / 20, 2 / 20])
    np.testing.assert_array_equal(profile.speed, [14, 10, 20, 30])


def test_the_midpoint_observer_by_hand():
    profile = observe_frame(frame_of([70, 50, 40, 0], [30, 20, 10, 14]), 2.0, 0.0, "midpoint")
    assert (profile.x[0], profile.x[-1]) == (-20, 80)
    np.testing.assert_allclose(at(profile, [-20, 20, 45, 52.5, 80]), [0.05, 0.05, 0.2, 0.15, 0.1])
    np.testing.assert_allclose(at(profile, [0, 45, 70], "speed"), [14, 15, 30])


@pytest.mark.parametrize("observer", ["paper", "midpoint", "edie"])
def test_a_ring_has_no_seam(observer):
    x, speed = np.array([95.0, 61, 50, 22, 3]), np.array([20.0, 25, 22, 27, 21])
    places, shift = np.linspace(0, 100, 41), 1237.0
    here = observe_frame(frame_of(x, speed), 1.0, 100.0, observer)
    there = observe_frame(frame_of(x + shift, speed), 1.0, 100.0, observer)
    for field in ("density", "speed"):
        np.testing.assert_allclose(
            at(there, (places + shift) % 100, field), at(here, places, field)
        )


@pytest.mark.parametrize("observer", ["paper", "midpoint"])
def test_few_vehicles(observer):
    for x in ([], [5]):
        profile = observe_frame(frame_of(x), 1.0, 0.0, observer)
        assert profile.mass == 0
        assert np.isnan(Stretch.of_profile(profile).flow)
        np.testing.assert_array_equal(cell_means(profile, np.array([0.0, 10])), [[0], [0]])
    assert observe_frame(frame_of([]), 1.0, 50.0, observer).mass == 0
    assert Stretch.of_profile(
        observe_frame(frame_of([30, 5]), 1.0, 0.0, observer)
    ).flow == pytest.approx(0.8)
    np.testing.assert_allclose(observe_frame(frame_of([5]), 1.0, 50.0, observer).density, 0.02)


def test_vehicles_abreast_have_no_gap():
    with pytest.raises(avsim.InputError, match="abreast"):
        observe_frame(frame_of([10, 10, 0]), 1.0, 0.0)
    with pytest.raises(avsim.InputError, match="Did you mean 'midpoint'"):
        observe_frame(frame_of([10, 0]), 1.0, 0.0, "midpoints")


@given(st.lists(st.floats(6, 5000), min_size=2, max_size=30), st.booleans())
def test_the_conserving_profiles_hold_every_vehicle(gaps, is_ring):
    frame, ring = frame_of(-np.cumsum(gaps)), sum(gaps) * is_ring
    profile = conserving_profile(frame, 0.5, ring)
    assert profile.mass == pytest.approx(0.5 * len(gaps), rel=1e-10)
    assert profile.density.max() <= 0.5 / min(gaps) * (1 + 1e-10)
    assert cross_section(frame, 0.5, ring).mass == pytest.approx(0.5 * len(gaps), rel=1e-8)


def test_the_cross_section_adds_vehicles_abreast():
    x, speed = np.repeat(np.arange(10) * 25.0, 2), np.tile([20.0, 30.0], 10)
    profile = cross_section(frame_of(x, speed, heading=0.1), 1.0, 250.0, reach=50.0)
    np.testing.assert_allclose(profile.density, 2 / 25)
    np.testing.assert_allclose(profile.speed, 25 * np.cos(0.1))


def test_cell_means_are_exact_across_a_jump_and_on_later_laps():
    profile = Profile(np.array([0.0, 2, 2, 4]), np.array([0.0, 2, 1, 1]), np.array([0.0, 2, 3, 3]))
    density, flow = cell_means(profile, np.array([-1.0, 1, 3, 9]))
    np.testing.assert_allclose(density, [0.5 / 2, 2.5 / 2, 1 / 6])
    np.testing.assert_allclose(flow, [1 / 3 / 2, (7 / 3 + 3) / 2, 3 / 6])
    lapped = cell_means(profile, np.array([11.0, 13]), ring=4.0)
    np.testing.assert_allclose(lapped, [[1.5 / 2], [(3 + 1 / 3) / 2]])


def test_mean_flow_counts_only_the_occupied_stretch():
    edges, density = np.arange(6.0), np.array([1e-9, 2, 0, 4, 0])
    for threshold, ring, flow in ((1e-6, 0.0, 20), (0.0, 0.0, 15), (1e-6, 5.0, 12)):
        cells = occupied(density, threshold, ring)
        assert Stretch.of_cells(edges, density, 10, cells).flow == pytest.approx(flow)
    times, stretches = np.array([0.0, 1, 4]), [(1, 4), (1, 2), (3, 6)]
    assert mean_flow(times, stretches) == pytest.approx(9 / 4)
    assert mean_flow(times, stretches, can_vanish=True) == pytest.approx(15 / 7)


def test_each_gap_carries_the_mean_of_its_two_speeds():
    stretch = Stretch.of_vehicles(np.array([30.0, 70, 0]), np.array([20.0, 32, 14]), 2.0)
    assert stretch == pytest.approx((70, 2 * ((14 + 20) / 2 + (20 + 32) / 2)))


@functools.cache
def academic(count, time, tolerance):
    overrides = {"vehicles.count": count, "solver.tolerance": tolerance}
    model = avsim.TrafficModel(avsim.load_scenario("academic", overrides))
    model.advance_to(time * model.traffic_scenario.scales.time)
    return model


@pytest.mark.parametrize(
    ("time", "peak", "mechanical", "functional"),
    [
        (0, 1.334467, 1.429245e-2, 7.928495e-3),
        (0.05, 1.334005, 1.386357e-2, 3.947365e-4),
        (1, 1.319905, 1.264752e-2, 0),
        (33, 1.216958, 4.263207e-3, 0),
    ],
)
def test_the_academic_example_against_a_literal_solution(time, peak, mechanical, functional):
    model = academic(225, time, 1e-10)
    frame, scales = model.frame(), model.traffic_scenario.scales
    density = observe_frame(frame, model._laws.mass, 0.0).density
    assert density.max() / scales.density == pytest.approx(peak, abs=1e-6)
    found = np.array(energies(frame, model._laws, 0.0)) / scales.energy
    assert found == pytest.approx([mechanical, functional], rel=1e-6, abs=1e-18)


@pytest.mark.parametrize(
    ("observer", "errors", "order"),
    [("paper", [2.7e-3, 1.4e-3], 1), ("midpoint", [4.8e-6, 1.2e-6], 2)],
)
def test_the_observers_orders(observer, errors, order):
    def density(count, observer):
        model = academic(count, 1, 1e-10)
        scales = model.traffic_scenario.scales
        x = (np.linspace(0, 2, 20001) + 1) * scales.length
        return at(observe_frame(model.frame(), model._laws.mass, 0.0, observer), x) / scales.density

    counts, limit = [225, 450, 900], density(4000, "midpoint")
    found = [np.abs(density(count, observer) - limit).mean() for count in counts]
    # Independent values. The coarsest has none: it moves by 20 % with the points sampled.
    assert found[1:] == pytest.approx(errors, rel=0.05)
    assert -np.polyfit(np.log(counts), np.log(found), 1)[0] == pytest.approx(order, abs=0.1)


def test_energies_on_a_ring_fall_as_the_propositions_say():
    settings = {"solver.method": "euler-heun", "solver.tolerance": 1e-9, "vehicles.count": 45}
    model = avsim.TrafficModel(avsim.load_scenario("ring", settings))
    history = []
    for time in np.arange(5.0):
        model.advance_to(time)
        history.append(energies(model.frame(), model._laws, 1000.0))
    mechanical, functional = np.array(history).T
    assert np.all(np.diff(mechanical) < 0)
    np.testing.assert_allclose(functional / functional[0], np.exp(-np.arange(5.0)), rtol=1e-3)


def test_energies_of_few_vehicles_and_of_those_past_the_limits():
    laws = avsim.TrafficModel("ring")._laws
    assert energies(frame_of([]), laws, 0.0) == (0, 0)
    lone = frame_of([0], 18.0, set_speed=30.0)
    assert energies(lone, laws, 0.0) == pytest.approx((36**2 * 12**2 / (2 * 18 * 18), 0))
    assert np.isnan(energies(frame_of([0], 40.0, set_speed=30.0), laws, 0.0)).all()
    assert np.isnan(energies(frame_of([5, 0], set_speed=30.0), laws, 0.0)).all()


def test_the_midpoint_observer_leaves_a_void_empty():
    platoon = 20.0 * np.arange(10)
    profile = observe_frame(frame_of([*platoon, *(platoon + 1180)]), 1.0, 0.0, "midpoint")
    assert profile.mass == pytest.approx(20, abs=0.05)
    assert at(profile, np.linspace(180, 1180, 101)).max() <= 2 / 1000
