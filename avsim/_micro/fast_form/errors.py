"""The error of a step: of each vehicle, of blocks of neighbours, and of the whole group."""

from avsim._arrays import Floats
from avsim._jit import inline, routine
from avsim._micro.fast_form import newton
from avsim._numerics.bits import reinterpret

# Further rows of the work array: the errors of vehicles and of blocks, as shares of the allowed.
SHARES, BLOCKS = range(newton.ROWS, newton.ROWS + 2)
ROWS = newton.ROWS + 2

BLOCK = 16  # The fewest vehicles in a block.
# Outside windows, a long step may have only this share of the allowed error. A front's errors
# are soon forgotten, but those of smooth motion add up from step to step.
SMOOTH_SHARE = 0.01
_FEWEST_VEHICLES = 512  # A smaller group does not repay windows.
_MOST_IN_WINDOWS = 0.2  # Of the blocks. Below 1/3, so that windows with their margins leave a gap.


@inline
def block_start(block: int, n: int) -> int:
    """The first of a group's n vehicles that is in this block."""
    return block * n // (n // BLOCK)


@routine
def measure(
    work: Floats, defect: Floats, weights: tuple[float, float], is_window: bool
) -> tuple[float, float]:
    """The largest error that `defect` causes, and the error that is to decide on the step.

    A position errs by e = (Q + γL)⁻¹ Q defect, and a speed by (e - defect)/γ. So stiff modes,
    which the method damps, do not hold the step back. Nor do the few blocks that windows can take
    over. `weights` turn e and e - defect into shares of what is allowed.
    """
    n = defect.size
    shares, q = work[SHARES, :n], work[newton.INERTIA]
    for i in range(n):
        shares[i] = q[i] * defect[i]
    newton.divide(work, shares)
    worst = 0
    for i in range(n):
        share = newton.larger(0, weights[0] * shares[i])
        share = newton.larger(share, weights[1] * (shares[i] - defect[i]))
        shares[i], worst = reinterpret(share), max(worst, share)
    largest = reinterpret(worst)
    if is_window or n < _FEWEST_VEHICLES:
        return largest, largest
    blocks = work[BLOCKS, : n // BLOCK]
    for block in range(blocks.size):
        within, worst = shares[block_start(block, n) : block_start(block + 1, n)], 0
        for i in range(within.size):
            worst = newton.larger(worst, within[i])
        blocks[block] = reinterpret(worst)
    outside = _level_above(blocks, int(_MOST_IN_WINDOWS * blocks.size)) / SMOOTH_SHARE
    return largest, outside if outside < largest else largest


@routine
def _level_above(values: Floats, count: int) -> float:
    """The least level, to 2 %, that at most `count` of these positive values reach.

    Positive floats are in the order of their bits, so it is found bit by bit, with no sorting.
    """
    below = 0
    for bit in range(62, 45, -1):
        trial, reached = below | (1 << bit), 0
        for i in range(values.size):
            reached += reinterpret(values[i]) >= trial
        below = trial if reached > count else below
    return reinterpret(below + (1 << 46))
