"""Commands that are issued once a sampling period, arrive after a delay, and are then held."""

import math

import numpy as np

from avsim import _limits
from avsim._arrays import Floats, Ints
from avsim._micro.engine import Halt, same_time
from avsim._micro.plane.sensing import Noise, commands
from avsim._micro.plane.system import Setup
from avsim._micro.plane.transfer import Columns
from avsim._scenario.schema import Scenario

_QUEUED_COMMANDS = 50_000_000
_UNDEFINED = (
    "it measured a distance or a speed outside the controller's limits, where there is no "
    "command. Reduce the imperfections."
)


class Sampler:
    """Keeps commands, and not past states, so that neighbours may come and go meanwhile."""

    def __init__(self, scenario: Scenario) -> None:
        self._faults, self._seed = scenario.imperfections, scenario.seed
        self.period, self._delay = self._faults.sampling_period, self._faults.delay
        remedy = "Raise imperfections.sampling_period."
        samples = scenario.duration / self.period
        _limits.check_limit(samples, _limits.CONTROL_STEPS, "The samples of this run", remedy)
        self._depth = min(self._delay / self.period, _QUEUED_COMMANDS) + 2
        # By sample, in rotation; then dv/dt and dθ/dt; then by vehicle.
        self.queue = np.empty((int(self._depth), 2, 0))

    def next_time(self, time: float) -> float:
        """When a command is next issued, or next arrives."""
        issue = (self._latest(time, 0.0) + 1) * self.period
        return min(issue, (self.arrived(time) + 1) * self.period + self._delay)

    def arrived(self, time: float) -> int:
        """The sample whose commands are in force. The first one is from the start."""
        return max(0, self._latest(time, self._delay))

    def rearrange(self, count: int, source: Ints | None) -> None:
        """Follow a change of vehicles. New ones have no commands yet."""
        what, remedy = "The commands on their way", "Lower imperfections.delay."
        _limits.check_limit(self._depth * count, _QUEUED_COMMANDS, what, remedy)
        if source is None and self.queue.shape[2] != count:
            source = np.full(count, -1)
        if source is not None:
            blank = np.full((*self.queue.shape[:2], 1), math.nan)
            self.queue = np.concatenate([self.queue, blank], axis=2)[:, :, source]

    def issue(self, setup: Setup, fleet: Columns, serial: Ints, time: float) -> Halt | None:
        """Take the sample that is due, if any, and hand the fleet the commands in force.

        A vehicle that has just appeared acts on its first command until later ones arrive.
        """
        sample, is_new = self._latest(time, 0.0), np.isnan(self.queue[0, 0])
        is_due = time - sample * self.period <= same_time(time)
        if is_due or is_new.any():
            faults = self._faults
            noise = Noise(faults.position_noise, faults.speed_noise, self._seed, sample, serial)
            with np.errstate(all="ignore"):
                issued = commands(setup, fleet, noise)
            is_undefined = ~np.isfinite(issued).all(axis=0) & (is_new | is_due)
            if is_undefined.any():
                return Halt(time, tuple(np.flatnonzero(is_undefined)[:2].tolist()), _UNDEFINED)
            self.queue[:, :, is_new] = issued[:, is_new]
            if is_due:
                self._slot(sample)[:] = issued
        fleet.held[:] = self._slot(self.arrived(time))
        return None

    def _slot(self, sample: int) -> Floats:
        return self.queue[sample % len(self.queue)]

    def _latest(self, time: float, delay: float) -> int:
        return math.floor((time - delay + same_time(time)) / self.period)
