"""When samples are taken and holds begin, and what acts on each command."""

import math
from typing import NamedTuple

from avsim import _limits
from avsim._controllers._spec import USUAL_PERIOD
from avsim._errors import InputError
from avsim._micro.engine import same_time
from avsim._micro.faults import imperfections_in_force
from avsim._micro.sampled.records import Chain, Instant
from avsim._scenario.schema import Scenario


class Schedule(NamedTuple):
    """Sample k is taken at k T. Hold k begins an `offset` later, and serves sample k - `waits`."""

    period: float
    waits: int
    offset: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Schedule":
        """The schedule of a scenario's sampling period and delay."""
        faults = scenario.imperfections
        period = float(faults.sampling_period or USUAL_PERIOD)
        for span, what, remedy in (
            (scenario.duration, "The samples of this run", "Raise imperfections.sampling_period."),
            (faults.delay, "The commands on their way", "Lower imperfections.delay."),
        ):
            _limits.check_limit(span / period, _limits.CONTROL_STEPS, what, remedy)
        waits = math.floor(faults.delay / period + 1e-6)
        offset = faults.delay - waits * period
        return cls(period, waits, offset if offset > 1e-6 * period else 0.0)

    def first(self, time: float) -> Instant:
        """The instant at which control begins. Its hold may be a short one."""
        slack = same_time(time)
        hold = math.floor((time + slack - self.offset) / self.period)
        span = (hold + 1) * self.period + self.offset - time
        span = self.period if span > self.period - 2 * slack else span
        return Instant(time, math.floor((time + slack) / self.period), hold, 0.0, span, True)

    def after(self, now: Instant, stop: float) -> Instant:
        """The next instant at which a sample is due or a hold begins, or else `stop`."""
        period, slack = self.period, same_time(stop)
        begin, sampled = (now.hold + 1) * period + self.offset, (now.sample + 1) * period
        if begin <= min(sampled, stop + slack):
            sample = now.sample + (self.offset == 0.0)
            return Instant(begin, sample, now.hold + 1, 0.0, period, True)
        is_sample = sampled <= stop + slack
        time = sampled if is_sample else stop
        elapsed = now.span - (begin - time)  # So it does not depend on earlier stops.
        return Instant(time, now.sample + is_sample, now.hold, elapsed, now.span, False)

    def is_sample(self, now: Instant) -> bool:
        """Whether a sample is due at this instant."""
        return now.time - now.sample * self.period <= same_time(now.time)


def chain_of(scenario: Scenario, schedule: Schedule) -> Chain:
    """The scenario's imperfections, as kernels take them."""
    faults = imperfections_in_force(scenario)
    if faults.applies_to is not None:
        raise InputError(
            "imperfections.applies_to chooses among the controllers of single file. On the plane "
            "all vehicles are imperfect alike: remove it."
        )
    limits = faults.max_acceleration, faults.max_deceleration, faults.max_lateral_acceleration
    along, braking, across = (float(limit or math.inf) for limit in limits)
    slope, lag = math.tan(scenario.controller.max_heading), float(faults.lag)
    is_guarded = scenario.guard.enabled
    return Chain(schedule.period, schedule.waits, along, braking, across, slope, lag, is_guarded)
