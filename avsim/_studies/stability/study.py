"""Linear analysis of a single-file controller about uniform flow."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import minimize_scalar

from avsim import _limits
from avsim._arrays import Floats
from avsim._controllers import CONTROLLERS
from avsim._display import Displayed
from avsim._errors import InputError
from avsim._input import units
from avsim._micro.single_file import waves
from avsim._micro.single_file.plant import Plant
from avsim._micro.single_file.uniform import Flow, UniformFlows
from avsim._runs.arguments import Quantity, quantity
from avsim._scenario.gains import gains_of
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.stability.words import caveats, summary_text
from avsim._traffic.start import initial_fleet
from avsim._traffic.traits import newcomer_traits

if TYPE_CHECKING:
    import pandas as pd

_USUAL_COUNT = 20  # For a scenario that starts with fewer than two vehicles.
_MOST_VEHICLES = 20_000
_MOST_PHASES = 64  # In the search for a delay margin.


class Stability(Displayed):
    """The result of `stability`: what small disturbances do to uniform flow. All values are SI.

    `print` it for a summary.

    Attributes:
        density: That of the uniform flow, in veh/m.
        speed: Its speed, in m/s.
        count: The number of vehicles on the ring or in the string.
        slopes: The command's derivatives by speed, and by the distances and relative speeds.
        notes: Where the analysis differs from a run of `scenario`.

    >>> import avsim
    >>> result = avsim.stability("stop-and-go")
    >>> result.is_stable, round(result.growth_rate, 3)  # 1/s
    (False, 0.012)
    """

    def __init__(
        self, scenario: Scenario, flows: UniformFlows, flow: Flow, count: int, notes: list[str]
    ) -> None:
        self.scenario, self.count, self.notes = scenario, count, tuple(notes)
        self.density, self.speed = flows.mass / flow.spacing, flow.speed
        self.slopes: dict[str, float] = flow.slopes._asdict()
        self._flows, self._flow = flows, flow
        faults = scenario.imperfections
        acts = faults.acts_on(scenario.controller.kind)
        self.period, self.delay, self.lag = (
            acts * value for value in (faults.sampling_period, faults.delay, faults.lag)
        )
        self._plant = Plant(self.period, self.delay, self.lag)
        # Mode n - j is the complex conjugate of mode j.
        self._phases = 2 * np.pi * np.arange(count // 2 + 1) / count
        self._rates = waves.eigenvalues(flow.slopes, self._plant, self._phases)

    def __str__(self) -> str:
        return summary_text(self)

    @cached_property
    def eigenvalues(self) -> "pd.DataFrame":
        """The eigenvalues on a ring of `count` vehicles: mode, real (1/s) and imaginary (rad/s).

        Mode j is j waves around the ring. Mode 0 has the eigenvalue 0, a shift of all vehicles.
        """
        import pandas as pd

        mirrored = self._rates[1 : (self.count + 1) // 2][::-1].conj()
        rates = np.concatenate([self._rates, mirrored])
        modes, _ = found = np.nonzero(~np.isnan(rates))
        columns = {"mode": modes, "real": rates[found].real, "imaginary": rates[found].imag}
        return pd.DataFrame(columns)

    @cached_property
    def growth_by_mode(self) -> Floats:
        """By mode, without the shift of all vehicles."""
        common = self._rates[0]
        common = np.append(np.delete(common, np.nanargmin(np.abs(common))), np.nan)
        return np.append(waves.growth(common[None]), waves.growth(self._rates[1:]))

    @property
    def growth_rate(self) -> float:
        """The greatest real part of an eigenvalue on the ring, a shift of all vehicles aside."""
        return float(self.growth_by_mode.max())

    @property
    def is_stable(self) -> bool:
        """Whether no disturbance grows on a ring of `count` vehicles."""
        return self.growth_rate <= 0

    @cached_property
    def is_string_stable(self) -> bool:
        """Whether no disturbance grows on a ring or string of any length."""
        is_damped = not waves.grows(self._flow.slopes, self._plant, waves.ALL_PHASES)
        return self.is_stable and is_damped and self._peak[0] <= 1 + 1e-6

    @cached_property
    def delay_margin(self) -> float:
        """The delay from which the ring is unstable, with the scenario's sampling and lag."""
        last = self._phases.size - 1
        modes = np.append(np.geomspace(1, last, 16), np.linspace(0, last, _MOST_PHASES))
        return self._margin(self._phases[np.unique(modes.round().astype(int))])

    @cached_property
    def string_delay_margin(self) -> float:
        """The delay from which string stability is lost, with the scenario's sampling and lag."""
        return min(self._margin(waves.ALL_PHASES), self.delay_margin)

    def response(self, frequency: Any) -> Any:
        """The complex ratio of a vehicle's swing to that of the one ahead, at frequencies in Hz.

        This is the string without an end, from which nothing is reflected.
        """
        return waves.link(self._flow.slopes, self._plant, self._angular(frequency))

    def string_response(self, frequency: float) -> Any:
        """The complex ratio of each vehicle's swing in speed to the leader's, front first.

        This is the scenario's own string of `count` vehicles, on its open road or ring.
        """
        omega, is_ring = float(self._angular(frequency)), bool(self.scenario.road.ring)
        return waves.along_string(self._flow.slopes, self._plant, omega, self.count, is_ring)

    @property
    def peak_gain(self) -> float:
        """The greatest magnitude of `response`. Slow swings usually pass on whole, with gain 1."""
        return self._peak[0]

    @property
    def peak_frequency(self) -> float:
        """The frequency of `peak_gain` in Hz, or 0 if the slowest swings have the greatest gain."""
        return self._peak[1]

    @cached_property
    def by_density(self) -> "pd.DataFrame":
        """Speed, and the growth rate on an endless string, at each density with a uniform flow."""
        import pandas as pd

        densities = self._flows.mass / self._flows.closest * np.linspace(0.005, 0.995, 100)
        rows = [(density, *self._at_density(density)) for density in densities]
        return pd.DataFrame(rows, columns=["density", "speed", "growth_rate"]).dropna()

    def _at_density(self, density: float) -> tuple[float, float]:
        try:
            flow = self._flows.at_spacing(self._flows.mass / density)
        except InputError:
            return math.nan, math.nan
        rates = waves.eigenvalues(flow.slopes, self._plant, waves.ALL_PHASES)
        return flow.speed, float(waves.growth(rates).max())

    @property
    def has_steady_response(self) -> bool:
        """Whether a string behind a swinging leader is sure to settle into `string_response`."""
        slopes = self._flow.slopes
        if slopes.distance_behind or slopes.relative_speed_behind:
            return self.is_stable
        # Behind a steady leader, a follower is a wave of phase π with half the slopes.
        alone = slopes._replace(
            distance_ahead=slopes.distance_ahead / 2,
            relative_speed_ahead=slopes.relative_speed_ahead / 2,
        )
        return not waves.grows(alone, self._plant, np.array([np.pi]))

    @property
    def highest_frequency(self) -> float:
        highest = max(2 * waves.fastest_rate(self._flow.slopes), 1.0)
        return min(highest, 0.5 / self.period) if self.period else highest

    @cached_property
    def _peak(self) -> tuple[float, float]:
        grid = self.highest_frequency * np.geomspace(1e-9, 1, 3000)
        gains = np.abs(self.response(grid))
        best = int(gains.argmax())
        if gains[best] <= gains[0] + 1e-9:
            return float(gains[0]), 0.0
        found = minimize_scalar(
            lambda frequency: -abs(self.response(frequency)),
            bounds=(grid[best - 1], grid[min(best + 1, grid.size - 1)]),
            options={"xatol": 1e-9 * grid[best]},
        )
        return float(-found.fun), float(found.x)

    def _margin(self, phases: Floats) -> float:
        return waves.delay_margin(self._flow.slopes, self.period, self.lag, phases)

    def _angular(self, frequency: Any) -> Any:
        try:
            values = np.asarray(frequency, dtype=float)
        except (TypeError, ValueError):
            values = np.array(math.nan)
        if not np.all((values > 0) & (values < math.inf)):
            raise InputError("frequency: give numbers in Hz, each above 0.")
        return 2 * np.pi * values


def stability(
    scenario: ScenarioSource,
    *,
    density: Quantity | None = None,
    speed: Quantity | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Stability:
    """Find whether small disturbances of uniform flow in single file grow or fade.

    It linearises `controller.kind`, with the scenario's sampling, delay and lag.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        density: That of the flow, in veh/m or with a unit. Default: the mean at the start.
        speed: The flow's speed, in m/s or with a unit, in place of `density`.
        overrides: New values by dotted key, such as `{"controller.friction": 0.5}`.

    Returns:
        A `Stability`.

    >>> import avsim
    >>> round(float(avsim.stability("braking").delay_margin), 1)  # s
    3.6
    """
    scenario = load_scenario(scenario, overrides)
    if not scenario.road.layout.keeps_order:
        raise InputError(
            "The linear analysis is for single file. Give a single-file scenario. For the "
            "lane-free controller, use the bidirectional one with the same gains: in single file "
            "they are the same law."
        )
    if density is not None and speed is not None:
        raise InputError("density and speed each fix the uniform flow. Give one of them.")
    fleet, ring = initial_fleet(scenario), scenario.road.ring
    count = len(fleet) if len(fleet) > 1 else _USUAL_COUNT
    remedy = "Use fewer: string stability does not depend on their number."
    _limits.check_limit(count, _MOST_VEHICLES, "The vehicles to analyse", remedy)
    lengths = fleet.length if len(fleet) else newcomer_traits(scenario, np.arange(1))["length"]
    usual = float(fleet.speed.mean()) if len(fleet) else scenario.controller.set_speed
    flows = UniformFlows(scenario, gains_of(scenario, fleet.mass), float(lengths.mean()), usual)
    if speed is not None:
        flow = flows.at_speed(quantity("speed", speed, units.SPEED, positive=True))
    elif density is not None:
        value = quantity("density", density, units.DENSITY, positive=True)
        flow = flows.at_spacing(fleet.mass / value)
    elif len(fleet) > 1:
        flow = flows.at_spacing(ring / count if ring else float(np.ptp(fleet.x)) / (count - 1))
    else:
        raise InputError(
            'The scenario starts with no string of vehicles. Give a density, such as "30 veh/km", '
            "or a speed."
        )
    present = {CONTROLLERS[code] for code in np.unique(fleet.controller)} | scenario.controllers
    is_varied = len(fleet) > 1 and bool(np.ptp(fleet.length) or np.ptp(fleet.set_speed))
    notes = caveats(scenario, flow, present, is_varied, flows.varies_along_road(flow))
    return Stability(scenario, flows, flow, count, notes)
