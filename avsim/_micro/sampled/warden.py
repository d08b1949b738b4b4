"""Runs the guard's kernels for an engine, and says when its guarantee does not hold."""

import numpy as np

from avsim._laws.guard import Body, Rules
from avsim._laws.route import Roadway
from avsim._micro.faults import USUAL_LIMITS
from avsim._micro.sampled import entering, guard
from avsim._micro.sampled.line import Line
from avsim._micro.sampled.records import Chain, Columns, Instant, Records
from avsim._micro.threads import in_chunks
from avsim._progress import notices
from avsim._scenario.events import Brake
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet


class Warden:
    """The guard's rules for one scenario."""

    def __init__(self, scenario: Scenario, road: Roadway, chain: Chain) -> None:
        limits: tuple[float, ...]
        limits = chain.max_acceleration, chain.max_deceleration, chain.max_lateral_acceleration
        if not chain.is_guarded:  # The rules still decide who may enter.
            limits = tuple(map(min, limits, USUAL_LIMITS.values()))
        slope = min(chain.max_slope, limits[2] / limits[1])
        time_gap = float(scenario.guard.time_gap) + 2.0 * chain.lag
        self._rules = Rules(chain.period, limits[0], limits[1], limits[2], slope, time_gap)
        self._road, self._chain = road, chain
        self._claims, self._horizons = np.empty(0, guard.CLAIM), np.empty(0, guard.HORIZON)
        self._has_warned = False
        if chain.is_guarded:
            self._say_what_lapses(scenario)

    def padding(self, sight: float, longest: float) -> tuple[float, float]:
        """How far anyone looks round a ring: a distance, and one for each (m/s)² of speed."""
        rules = self._rules
        if not self._chain.is_guarded:
            return sight + longest, 0.0
        time = rules.time_gap + (self._chain.waits + 2) * rules.period
        gain = rules.acceleration * time
        # With u ≤ 10 + u²/40, this bounds time (u + gain) + (u + gain)²/2b.
        factor = time + gain / rules.braking
        needed = factor * (10.0 + gain) + 2.0 * longest
        return max(needed, sight + longest), factor / 40.0 + 0.5 / rules.braking

    def hold(
        self, fleet: Fleet, columns: Columns, traffic: tuple[Records, ...], line: Line, now: Instant
    ) -> None:
        """Make the commands of this sample safe."""
        count, orders = line.places.size, traffic[1]
        if self._claims.size < count:
            self._claims = np.empty(count + 64, guard.CLAIM)
            self._horizons = np.empty(count + 64, guard.HORIZON)
        claims, horizons = self._claims[:count], self._horizons[:count]
        given = self._rules, self._road, self._chain, columns
        in_chunks(guard.state_claims, 0, count, *given, traffic, claims, now)
        guard.find_horizons(claims, horizons)
        stated, issued = (line.places, claims, horizons), orders[now.sample % len(orders)]
        for row, other in in_chunks(
            guard.hold_commands, line.first, line.last, *given, stated, issued
        ):
            if row >= 0 and not self._has_warned:
                self._has_warned = True
                what = f"vehicle {fleet.vehicle[other]}" if other >= 0 else "the road's edge"
                notices.warning(
                    "At %.6g s, vehicle %s is too near %s, or too fast, to be sure of stopping "
                    "clear of it. The guard brakes, but guarantees nothing until they are clear. "
                    "Start the vehicles slower (vehicles.speed) or further apart.",
                    *(now.time, fleet.vehicle[row], what),
                )

    def note_merges(self, columns: Columns, traffic: tuple[Records, Records], now: Instant) -> None:
        """Take the vehicles that have reached the main road off their on-ramps."""
        if self._road.on_ramps.size:
            entering.leave_ramps(self._rules, self._road, self._chain, columns, traffic, now)

    def entry_speed(
        self,
        columns: Columns,
        traffic: tuple[Records, Records],
        now: Instant,
        newcomer: Fleet,
        wanted: float,
        time_gap: float,
    ) -> float:
        """The greatest speed up to `wanted` that is safe, with at least this time gap. Or NaN."""
        rules = self._rules._replace(time_gap=max(self._rules.time_gap, time_gap))
        sizes = newcomer.length.item(), newcomer.width.item()
        body = Body(newcomer.x.item(), newcomer.y.item(), float(wanted), 0.0, *sizes)
        given = rules, self._road, self._chain, columns, traffic, now
        return entering.entry_speed(*given, body, newcomer.ramp.item())

    def _say_what_lapses(self, scenario: Scenario) -> None:
        if self._chain.lag:
            self._has_warned = True
            notices.warning(
                "The guard's guarantee does not cover imperfections.lag. It keeps twice the lag as "
                "an extra time gap, but contacts remain possible."
            )
        for index, event in enumerate(scenario.events):
            if isinstance(event, Brake) and event.deceleration > self._rules.braking:
                notices.warning(
                    "events.%d.deceleration: under the guard no vehicle brakes harder than "
                    "imperfections.max_deceleration, so this one brakes at %g m/s².",
                    *(index, self._rules.braking),
                )
