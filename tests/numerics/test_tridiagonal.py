import numpy as np
import pytest

from avsim._numerics.tridiagonal import factorise, solve


@pytest.mark.parametrize("is_ring", [False, True])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 10, 11])
def test_it_solves_as_a_dense_solver_does(n, is_ring):
    lower, diagonal, upper, side = np.random.default_rng(n).uniform(-1, 1, (4, n))
    diagonal += 4
    if not is_ring:
        lower[0] = upper[-1] = 0
    shift = np.roll(np.eye(n), 1, axis=1)
    dense = np.diag(diagonal) + upper[:, None] * shift + lower[:, None] * shift.T
    factors, x = np.empty((2, n)), side.copy()
    factorise(lower, diagonal, upper, factors, n)
    solve(lower, upper, factors, x, n)
    assert x == pytest.approx(np.linalg.solve(dense, side), abs=1e-14)


def test_an_uncoupled_row_of_a_ring_stays_exactly_zero():
    lower, upper, x = np.ones((3, 9))
    lower[4] = upper[4] = x[4] = 0
    factors = np.empty((2, 9))
    factorise(lower, np.full(9, 4.0), upper, factors, 9)
    solve(lower, upper, factors, x, 9)
    assert x[4] == 0
