"""Values from (2.32)-(2.36) with P and β by quadrature, solved by SciPy at 1e-12."""

import numpy as np
import pytest

import avsim
from platoons import BARRIER, PAPER, SIX, history, platoon

CASES = {
    "A": (PAPER, None, {
        (1, "x"): [129.30054, 106.81493, 88.74733, 74.48359, 53.22015, 28.51613],
        (1, "speed"): [29.964267, 29.384986, 27.396253, 25.070382, 23.870224, 24.453561],
        (60, "x"): [1819.94675, 1789.63743, 1759.65225, 1729.75351, 1699.76004, 1669.43688],
        (60, "speed"): [28.374879, 28.359561, 28.341966, 28.323857, 28.306524, 28.291646],
    }),
    "B": (PAPER, 125, {
        (1, "x"): [129.21576, 106.81986, 88.77818, 74.52315, 53.36415, 29.11792],
        (1, "speed"): [29.664477, 29.425330, 27.588786, 25.316390, 24.699288, 27.212709],
        (60, "x"): [1802.83375, 1782.00042, 1761.16709, 1740.33375, 1719.50042, 1698.66709],
    }),
    "C": (BARRIER, None, {
        (10, "x"): [390.85613, 373.11585, 356.41118, 340.36319, 322.42964, 299.99105],
        (10, "speed"): [30.088305, 30.072347, 30.037739, 29.815874, 29.876234, 29.997331],
    }),
}  # fmt: skip
# t, x of particles 57, 113 and 169, the greatest density, E_n and W_n.
ACADEMIC = [
    (0, 1.4251919, 1.0000000, 0.5748081, 1.334467, 1.429245e-2, 7.928495e-3),
    (0.05, 1.4251935, 0.9997556, 0.5747664, 1.334005, 1.386357e-2, 3.947365e-4),
    (1, 1.4260665, 0.9997082, 0.5738227, 1.319905, 1.264752e-2, 0),
    (33, 1.4478854, 0.9997160, 0.5515716, 1.216958, 4.263207e-3, 0),
]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("method", "tolerance"), [("auto", 1e-12), ("euler-heun", 1e-10)])
def test_six_vehicles_to_the_printed_digits(tmp_path, case, method, tolerance):
    controller, ring, expected = CASES[case]
    solver = {"method": method, "tolerance": tolerance}
    run = avsim.run(platoon(tmp_path, SIX, controller, ring, solver=solver))
    for (time, column), values in expected.items():
        last_digit = 1e-5 if column == "x" else 1e-6
        assert history(run, column)[time] == pytest.approx(values, abs=0.6 * last_digit)


@pytest.mark.parametrize("row", ACADEMIC[1:], ids=["t=0.05", "t=1", "t=33"])
def test_academic_example_to_the_printed_digits(row):
    changes = {"solver.tolerance": 1e-11, "duration": row[0], "record_every": row[0]}
    result = avsim.compare("academic", methods="particle", overrides=changes)
    run, scales = result.run, result.scenario.scales
    assert scales.density * scales.length / (225 * run.mass) == pytest.approx(0.4621823, abs=6e-8)
    energies = result.history.query("solver == 'particle'")[["energy", "functional"]].to_numpy()
    for index, (_, *x, density, mechanical, decaying) in ((0, ACADEMIC[0]), (-1, row)):
        frame = run.frame(index)
        moving = (frame.x - scales.speed * frame.time) / scales.length
        assert moving[[56, 112, 168]] == pytest.approx(x, abs=6e-8)
        greatest = run.mass / -np.diff(frame.x).max() / scales.density
        assert greatest == pytest.approx(density, abs=6e-7)
        found = energies[index] / scales.energy
        assert found == pytest.approx([mechanical, decaying], rel=4e-7, abs=1e-15)
