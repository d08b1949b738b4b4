"""Single-file traffic written again from its equations, for SciPy. It shares no code with avsim."""

import bisect
import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp

ACCURATE = {"rtol": 1e-10, "atol": 1e-8}


def shape_and_integral(law, r, R):
    """k(r) and G(r) in closed form."""
    r = np.clip(r, 1.0, R - 1e-9)
    log = np.log((R - 1) / (R - r))
    if law == "paper":
        return (r - 1) ** 2 / (r * (R - r)), 1 - r + np.log(r) / R + (R - 1) ** 2 / R * log
    pole = (R - 1) ** 2 / R * (1 / (R - r) - 1 / (R - 1))
    return (r - 1) ** 2 / (r * (R - r) ** 2), np.log(r) / R**2 - (1 - 1 / R**2) * log + pole


class Traffic:
    """`script(t)` is the leader's dictated acceleration, or None while its controller drives."""

    def __init__(self, run, script=lambda _: None):
        first = run.trajectories[run.trajectories.time == 0]
        self.scenario, self.script, self.times = run.scenario, script, run.times
        self.kind, self.length = first.controller.to_numpy(str), first.length.to_numpy()
        self.set_speed = first.set_speed.to_numpy()
        self.start = np.concatenate([first.x, first.speed, np.zeros(len(first))])
        chosen = self.scenario.imperfections.applies_to
        self.is_imperfect = np.isin(self.kind, chosen or self.kind)

    def in_zones(self, x, speed):
        for zone in self.scenario.road.zones:
            t = np.clip(np.maximum(zone.start - x, x - zone.end) / zone.ramp, 0, 1)
            blend = 6 * t**5 - 15 * t**4 + 10 * t**3
            speed = np.minimum(speed, zone.speed_limit + (speed - zone.speed_limit) * blend)
        return speed

    def commands(self, state):
        x, v, _ = state.reshape(3, -1)
        distance, opening = np.roll(x, 1) - x, np.roll(v, 1) - v
        distance[0] += self.scenario.road.ring or 1e12
        opening[0] *= bool(self.scenario.road.ring)
        gap = distance - (self.length + np.roll(self.length, 1)) / 2
        wanted, result = self.in_zones(x, self.set_speed), np.zeros(x.size)
        laws = {
            "bidirectional": lambda: self.bidirectional(v, distance, opening, wanted),
            "idm": lambda: self.idm(v, gap, opening, wanted),
            "acc": lambda: self.acc(v, gap, opening, wanted),
            "follow-the-leader": lambda: self.arz(x, v, distance, opening),
        }
        with np.errstate(all="ignore"):
            for kind in set(self.kind):
                result = np.where(self.kind == kind, laws[kind](), result)
        return result

    def bidirectional(self, v, distance, opening, wanted):
        c = self.scenario.controller
        r, top = 1 / (distance * c.interaction_density), c.max_speed
        R = c.max_density / c.interaction_density
        gain = c.friction * c.viscosity if c.pressure is None else c.pressure
        integral = shape_and_integral(c.pressure_law or c.viscosity_law, r, R)[1]
        damping = c.viscosity * shape_and_integral(c.viscosity_law, r, R)[0] / distance**2
        force = damping * opening - gain * c.interaction_density * integral
        span = v * (top - v)
        log = np.log(v * (top - wanted) / (wanted * (top - v)))
        beta = top / 2 * (top * (v - wanted) / span + log)
        q = top**2 * (top * (v + wanted) - 2 * v * wanted) / (2 * span**2)
        return (force - c.rear_weight * np.roll(force, -1) - c.friction * beta) / q

    def idm(self, v, gap, opening, wanted):
        p = self.scenario.idm
        dynamic = v * p.time_gap - v * opening / (2 * math.sqrt(p.acceleration * p.deceleration))
        desired = p.standstill_gap + np.maximum(dynamic, 0)
        return p.acceleration * (1 - (np.abs(v) / wanted) ** p.exponent - (desired / gap) ** 2)

    def acc(self, v, gap, opening, wanted):
        p = self.scenario.acc
        error = gap - p.standstill_gap - p.time_gap * v
        return np.minimum(p.cruise_gain * (wanted - v), p.gap_gain * error + p.speed_gain * opening)

    def arz(self, x, v, distance, opening):
        """d(v - V)/dt = -(v - V)/δ, with dV/dt by a difference along the motion."""
        p = self.scenario.arz

        def target(t):
            crowding = (1 / ((distance + t * opening) * p.critical_density)) ** p.exponent
            return self.in_zones(x + t * v, p.free_speed) * np.exp(-crowding / p.exponent)

        return (target(1e-4) - target(-1e-4)) / 2e-4 + (target(0) - v) / p.relaxation

    def rates(self, t, state, arriving=None):
        faults = self.scenario.imperfections
        _, v, actuator = state.reshape(3, -1)
        if arriving is None or not self.is_imperfect.all():
            own = self.commands(state)
            arriving = own if arriving is None else np.where(self.is_imperfect, arriving, own)
        low, high = -(faults.max_deceleration or np.inf), faults.max_acceleration or np.inf
        a, jerk = np.where(self.is_imperfect, np.clip(arriving, low, high), arriving), 0 * v
        if faults.lag:
            jerk = self.is_imperfect * (a - actuator) / faults.lag
            a = np.where(self.is_imperfect, actuator, a)
        if (dictated := self.script(t)) is not None:
            a[0] = dictated
        return np.concatenate([v, np.where((v <= 0) & (a < 0), 0, a), jerk])

    def solve(self, method="LSODA"):
        """Positions and speeds by time and vehicle. Delay is by the method of steps."""
        faults, end = self.scenario.imperfections, self.times[-1]
        period, delay = faults.sampling_period, faults.delay
        edges = np.arange(0, end, period or delay or end) + delay
        edges = np.unique(np.round([0, *edges[edges < end], end], 9))
        pieces, state = [], self.start

        def past(t):
            at = min(bisect.bisect_right(edges, t), len(pieces)) - 1
            return pieces[at](t) if t > 1e-9 else self.start

        def delayed(t, y):
            return self.rates(t, y, self.commands(past(t - delay)))

        for begin, stop in itertools.pairwise(edges):
            rates, held = delayed if delay else self.rates, None
            if period:
                rates, held = self.rates, (self.commands(past(begin - delay)),)
            found = solve_ivp(
                rates, (begin, stop), state, method, dense_output=True, args=held, **ACCURATE
            )
            assert found.success
            pieces.append(found.sol)
            state = found.y[:, -1]
        states = np.array([past(t) for t in self.times]).reshape(self.times.size, 3, -1)
        return states[:, 0], states[:, 1]


def column(run, name):
    """One recorded quantity, by time and vehicle."""
    return np.array([getattr(frame, name) for frame in run.frames()])


def errors(run, solution):
    """The greatest difference in position and in speed."""
    x, speed = solution
    return np.abs(column(run, "x") - x).max(), np.abs(column(run, "speed") - speed).max()
