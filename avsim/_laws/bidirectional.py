"""The paper's controller in single file, in SI. Called from Python these take arrays too.

`push` and `damping` are the `interaction` of a gap.
"""

from typing import Any

from avsim._jit import inline
from avsim._laws.speed import beta, inertia


@inline
def gap_force(push: Any, damping: Any, opening: Any, friction: float) -> Any:
    """f = ρ²κ(ρ) Δv - P(ρ) of (2.34)-(2.36), for a gap that grows at the rate `opening`.

    The vehicle behind the gap feels f, and the one ahead of it -f.
    """
    return damping * opening - friction * push


@inline
def acceleration(force: Any, v: Any, set_speed: Any, max_speed: float, friction: float) -> Any:
    """dv/dt of (2.34)-(2.36), where `force` is f of the gap ahead less f of the gap behind."""
    return (force - friction * beta(v, set_speed, max_speed)) / inertia(v, set_speed, max_speed)


@inline
def phi(net_push: Any, v: Any, set_speed: Any, max_speed: float) -> Any:
    """φ of (2.45), where `net_push` is the push ahead less the push behind. It decays at rate σ."""
    return beta(v, set_speed, max_speed) + net_push
