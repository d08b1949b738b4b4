"""General-purpose ODE solvers on the paper's (2.34)-(2.36), set up as well as they can be.

The right-hand side is compiled and has the law in closed form. Gaps and speeds alternate, so that
the Jacobian is banded, and each solver is told the band.
"""

import math

import numba
import numpy as np
from scipy.integrate import odeint
from sksundae.cvode import CVODE

import avsim

LENGTH_SCALE = 1000.0  # The paper's r, in metres.


@numba.njit(error_model="numpy")
def _force(gap, closing, free_gap, ratio, friction, viscosity):
    r = free_gap / gap
    if r <= 1.0:
        return 0.0
    e, room = r - 1.0, ratio - 1.0
    if e < 1e-3:  # The closed form cancels here.
        integral = e**3 / room * (1 / 3 + e * (1 / room - 1) / 4)
    else:
        integral = -e + math.log(r) / ratio + room**2 / ratio * math.log(room / (ratio - r))
    k = e * e / (r * (ratio - r))
    return viscosity * (k * closing / gap**2 - friction * integral / free_gap)


@numba.njit(error_model="numpy")
def _rates(y, out, by_gaps, set_speed, top, free_gap, ratio, friction, viscosity):
    """y alternates position (or gap) over the length scale, and w = v/v* - 1."""
    n, ahead = y.size // 2, 0.0
    for i in range(n):
        w, behind = y[2 * i + 1], 0.0
        if i + 1 < n:
            gap = y[2 * i + 2] if by_gaps else y[2 * i] - y[2 * i + 2]
            closing = set_speed * (w - y[2 * i + 3])
            behind = _force(LENGTH_SCALE * gap, closing, free_gap, ratio, friction, viscosity)
        v = set_speed * (1 + w)
        span = v * (top - v)
        u = v * (top - set_speed) / (set_speed * (top - v))
        beta = 0.5 * top * (top * (v - set_speed) / span + math.log(u))
        q = 0.5 * (top / span) ** 2 * (top * (v + set_speed) - 2 * v * set_speed)
        out[2 * i] = set_speed / LENGTH_SCALE * (y[2 * i - 1] - w if by_gaps and i else w)
        out[2 * i + 1] = (ahead - behind - friction * beta) / (q * set_speed)
        ahead = behind


class Problem:
    """A scenario on an open road with the paper's law, in the paper's unknowns or with gaps."""

    def __init__(self, scenario, by_gaps=False):
        model, control = avsim.TrafficModel(scenario), scenario.controller
        start, self.by_gaps, self.set_speed = model.frame(), by_gaps, control.set_speed
        first = np.append(start.x[0], -np.diff(start.x)) if by_gaps else start.x
        self.start = np.column_stack(
            [first / LENGTH_SCALE, start.speed / self.set_speed - 1]
        ).ravel()
        self.times = scenario.record_times()
        self.constants = (
            *(by_gaps, control.set_speed, control.max_speed, model._laws.viscous.free_gap),
            *(control.density_ratio, control.friction, control.viscosity),
        )
        self.band = (2, 2) if by_gaps else (3, 2)
        _rates(self.start, np.empty_like(self.start), *self.constants)

    def cvode(self, tolerance):
        """The positions and speeds at the recorded times, by SUNDIALS' BDF."""
        lower, upper = self.band
        solver = CVODE(
            lambda _, y, out: _rates(y, out, *self.constants),
            rtol=tolerance,
            atol=tolerance,
            linsolver="band",
            lband=lower,
            uband=upper,
            max_num_steps=10**6,
        )
        solver.init_step(0.0, self.start)
        steps = [solver.step(time) for time in self.times[1:]]
        if not all(step.success for step in steps):
            return np.full((2, self.times.size, self.start.size // 2), np.nan)
        return self._motion(np.array([self.start, *(step.y for step in steps)]))

    def lsoda(self, tolerance):
        """The positions and speeds at the recorded times, by ODEPACK's LSODA."""
        out = np.empty_like(self.start)

        def rates(y, _):
            _rates(y, out, *self.constants)
            return out

        lower, upper = self.band
        options = {"rtol": tolerance, "atol": tolerance, "ml": lower, "mu": upper, "mxstep": 10**6}
        return self._motion(odeint(rates, self.start, self.times, **options))

    def _motion(self, states):
        x = LENGTH_SCALE * states[:, ::2]
        if self.by_gaps:
            x = 2 * x[:, :1] - np.cumsum(x, axis=1)
        speed = self.set_speed * (1 + states[:, 1::2])
        return np.array([x + self.set_speed * self.times[:, None], speed])
