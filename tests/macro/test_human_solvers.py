"""ARZ and LWR, against exact solutions and a Lagrangian one."""

import numpy as np
import pytest

from avsim._controllers.follow_the_leader import Arz
from avsim._macro.curve import Curve, density_at, speed_and_wave, tabulate
from macro import exact
from macro.exact import curve
from macro.solving import greenshields, order, solve, solver

# The states (ρ, v) on the two sides, and the least order in L1: a contact smears like δx^(2/3).
RIEMANN = {
    "shock": ((0.015, curve(0.015) + 2), (0.045, curve(0.045) + 2), 1),
    "fan": ((0.05, curve(0.05) - 2), (0.015, curve(0.015) - 2), 1),
    "contact": ((0.02, 15), (0.04, 15), 2 / 3),
    "shock and contact": ((0.02, 24), (0.03, 12), 2 / 3),
    "across the inflection": ((0.08, curve(0.08) + 1), (0.02, 20), 2 / 3),
    "vacuum between": ((0.03, 10), (0.01, 26), 2 / 3),
    "vacuum ahead": ((0.04, 10), (0, 40), 1),
}
LAP = np.linspace(0, 2000, 20001)
WAVE = 0.03 + 0.008 * np.sin(2 * np.pi * LAP / 2000)
EXCESS = 3 * np.cos(2 * np.pi * LAP / 2000) - 1


def riemann_error(method, left, right, cell):
    """The L1 error, in vehicles."""
    start = [[-3000, 0, 0, 2000], *np.transpose([left, left, right, right])]
    shot = solve(method, "belt", 30, {"arz.relaxation": 1e12}, start, cell=cell)
    wrong = shot.density - exact.arz_riemann(left, right, shot.edges, 30)
    return np.abs(wrong[np.abs(shot.centres) < 1000]).sum() * cell


@pytest.mark.parametrize("case", RIEMANN)
def test_arz_converges_to_exact_riemann_solutions(case):
    left, right, least = RIEMANN[case]
    cells = [20, 10, 5, 2.5]
    sharp, central = (
        [riemann_error(method, left, right, cell) for cell in cells]
        for method in ("arz", "arz-central")
    )
    assert min(order(cells, sharp), order(cells, central)) > least - 0.2
    assert sharp[-1] < 0.2
    assert np.all(np.less(sharp, central))


@pytest.mark.parametrize("method", ["arz", "arz-central", "lwr"])
def test_smooth_flow_converges_to_the_lagrangian_solution_at_second_order(method):
    speed = curve(WAVE) + EXCESS * (method != "lwr")
    x, density = exact.arz_lagrangian(LAP, WAVE, speed, 2000, relaxation=20, time=15)
    cells, found = [40, 20, 10, 5], []
    for cell in cells:
        shot = solve(method, "ring", 15, {"road.length": 2000}, [LAP, WAVE, speed], cell=cell)
        nodes = shot.centres + cell * np.array([[-1], [1]]) / 12**0.5
        found.append(
            np.abs(shot.density - np.interp(nodes, x, density, period=2000).mean(0)).mean()
        )
    assert order(cells, found) == pytest.approx(2, abs=0.2)
    assert found[-1] < 1e-4 * 0.03


def test_the_central_scheme_is_the_papers():
    """(4.12)-(4.17), written out with arrays. Its first cells move half a cell a step."""
    start, step, ratio = [LAP, WAVE, curve(WAVE) + EXCESS], 0.5, 0.5 / 40
    central = solver("arz-central", "ring", {"road.length": 2000}, start, cell=40, step=step)
    first, last = central.snapshots([0, 20 * step])

    def flux(U):
        return U * (U[1] / U[0] + curve(U[0]))

    def ahead(U):
        return np.roll(U, -1, axis=1)

    def slope(U):
        a, b = ahead(U) - U, U - np.roll(U, 1, axis=1)
        return np.where(a * b > 0, np.sign(a) * np.minimum(abs(a), abs(b)), 0)

    U = np.array([first.density, first.density * (first.speed - curve(first.density))])
    decay = np.array([[0], [step / 20]])
    for _ in range(20):
        half, third = ((U - ratio / n * slope(flux(U))) / (1 + decay / n) for n in (2, 3))
        U = (U + ahead(U)) / 2 + (slope(U) - ahead(slope(U))) / 8
        U -= ratio * (ahead(flux(half)) - flux(half)) + 3 / 8 * decay * (third + ahead(third))
        U /= 1 + decay / 4
    assert last.density == pytest.approx(np.roll(U[0], 10), rel=1e-8)


def test_lwr_is_as_accurate_as_pyclaw():
    """Flux ρ(1 - ρ) on 500 cells, where PyClaw's classic solver has an L1 error of 5.58e-4."""
    start = [[-4, 0, 0, 3], [0.75, 0.75, 0.1, 0.1], [0.25, 0.25, 0.9, 0.9]]
    lwr = solver("lwr-measured", "belt", {"duration": 2}, start, greenshields(1, 1), cell=2 / 500)
    shot = next(lwr.snapshots([2]))
    inside = np.abs(shot.centres) < 1
    fan = np.clip((1 - shot.centres / 2) / 2, 0.1, 0.75)
    assert inside.sum() == 500
    assert np.abs(shot.density - fan)[inside].sum() * 2 / 500 <= 5.58e-4


@pytest.mark.parametrize("exponent", [1, 2.34, 6])
def test_the_table_follows_the_curve_and_its_wave_speed(exponent):
    table, density = (
        tabulate([Curve.of_drivers(Arz(exponent=exponent), 1.0)]),
        np.linspace(0, 0.3, 777),
    )
    power = (density / 0.0333) ** exponent
    speed, wave = np.transpose([speed_and_wave(table, 0, each) for each in density])
    assert speed == pytest.approx(np.exp(-power / exponent), abs=1e-9)
    assert wave == pytest.approx(np.exp(-power / exponent) * (1 - power), abs=1e-6)
    for each, known in zip(density[10:100:9], speed[10:100:9], strict=True):
        assert density_at(table, 0, known, guess=0.02) == pytest.approx(each, rel=1e-8)


def mean_flows(method, thresholds, **resolution):
    """(4.18) over an hour of the belt in veh/h, with ρ ≠ 0 read as above each threshold."""
    times, flows = np.linspace(0, 3600, 251), []
    for shot in solver(method, "belt", {"duration": 3600}, **resolution).snapshots(times):
        used = [np.flatnonzero(shot.density > threshold / 1000) for threshold in thresholds]
        flows.append([(shot.density * shot.speed)[i[0] : i[-1] + 1].mean() for i in used])
    return np.trapezoid(flows, times, axis=0)


def test_the_central_scheme_gives_the_known_mean_flows():
    found = mean_flows("arz-central", [1e-6, 1e-3, 0.1, 1], step=1.6e-4 * 3600)
    assert found == pytest.approx([991, 1048, 1102, 1143], rel=0.01)


def test_arz_gives_the_lagrangian_mean_flow():
    """The ends of the traffic are smeared at first order, which extrapolation removes."""
    coarse, fine = (mean_flows("arz", [0.1], cell=cell)[0] for cell in (40, 20))
    assert 2 * fine - coarse == pytest.approx(1162, rel=0.01)


def test_arz_warns_of_drivers_whom_no_density_can_slow():
    start = [[0, 500, 500, 1000], [0.1, 0.1, 0.05, 0.05], [20, 20, 5, 5]]
    assert "unbounded" in " ".join(solver("arz", "belt", start=start).notes)
    assert not solver("arz", "belt").notes


def test_lwr_says_when_it_ignores_the_starting_speeds():
    assert "starting speeds" in " ".join(solver("lwr", "ring").notes)
    assert not solver("lwr", "belt").notes
