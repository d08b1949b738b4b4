"""What all solvers derive from their arguments: the start, the grid, the demand and the times."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from avsim import _limits
from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._macro.protocol import Resolution, UnstableStep, Unsupported
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile

_LEAST_WIDE_CELL = 20.0  # m


def checked_start(scenario: Scenario, start: Profile | None) -> Profile:
    """`start`, or an empty road for a scenario with inflow."""
    if start is not None and start.x.size > 1 and start.mass > 0:
        return start
    if not scenario.has_arrivals:
        raise Unsupported("There is no density to start from: that needs two vehicles or more.")
    return Profile(np.zeros(2), np.zeros(2), np.full(2, scenario.controller.set_speed))


def extent(scenario: Scenario, start: Profile) -> float:
    """The length that the traffic covers at the start, or that its inflow will fill."""
    road = scenario.road
    if road.length is not None and (road.ring or scenario.has_arrivals):
        return road.length
    return float(start.x[-1] - start.x[0])


def default_cell(scenario: Scenario, start: Profile) -> float:
    """A round length a little below the vehicles' mean spacing, for about 40 to 1000 cells."""
    length = extent(scenario, start)
    vehicles = (
        length * scenario.controller.interaction_density if scenario.has_arrivals else start.mass
    )
    cell = length / min(max(1.25 * vehicles, 40), 1000)
    if scenario.road.layout.has_width:  # There, a density means nothing over a shorter stretch.
        cell = max(cell, min(_LEAST_WIDE_CELL, length / 10))
    cell = min([cell, *(size / 4 for size in feature_lengths(scenario))])
    decade = 10.0 ** math.floor(math.log10(cell))
    return decade * max(size for size in (1, 2, 2.5, 4, 5) if size * decade <= cell * (1 + 1e-9))


def feature_lengths(scenario: Scenario) -> list[float]:
    """The lengths of the zones, narrowings and on-ramps, which a grid must resolve."""
    road = scenario.road
    lengths = [zone.end - zone.start + zone.ramp for zone in road.zones]
    lengths += [part.end - part.start + part.ramp for part in road.narrowings]
    return lengths + [ramp.end - ramp.start for ramp in road.on_ramps]


def grid_settings(scenario: Scenario, start: Profile, wanted: Resolution) -> tuple[float, float]:
    """The cell, adjusted to divide the road's length, and the step that was asked for, or 0."""
    for name, value in (("cell", wanted.cell), ("step", wanted.step)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"The {name} is {value}. Give a finite value above 0.")
    cell = wanted.cell or scenario.grid.cell or default_cell(scenario, start)
    length = extent(scenario, start)
    _limits.check_limit(length / cell, _limits.CELLS, "The grid's cells", "Raise grid.cell.")
    zones = feature_lengths(scenario)
    largest = min([length / 4, *zones])
    if cell > largest * (1 + 1e-9):
        what = "a speed zone, narrowing or ramp" if largest in zones else "the traffic"
        raise Unsupported(
            f"A grid.cell of {cell:g} m cannot resolve {what}. Use {largest:g} m or less."
        )
    if scenario.road.length is not None:
        cell = scenario.road.length / max(1, round(scenario.road.length / cell))
    return cell, wanted.step or scenario.grid.step or 0.0


def check_step(scenario: Scenario, label: str, step: float, largest: float, cell: float) -> None:
    """Refuse a `step` beyond the `largest` stable one."""
    if step > largest:
        error = UnstableStep(
            f"grid.step: {step:g} s is unstable for {label} with cells of {cell:g} m. The largest "
            f"stable step is {shown_step(scenario, largest)}. Use that, or leave grid.step out."
        )
        error.largest = largest
        raise error


def shown_step(scenario: Scenario, step: float) -> str:
    """A step for a message, rounded down so that it can be copied."""

    def down(value: float) -> str:
        unit = 10.0 ** (math.floor(math.log10(value)) - 2)
        return f"{math.floor(value / unit) * unit:.3g}"

    scales = scenario.scales
    return f"{down(step)} s" + (f" ({down(step / scales.time)} in t)" if scales else "")


def demand_table(scenario: Scenario, start: Profile) -> Floats:
    """Rows of times and of the vehicles due by each, which include any that start behind x = 0."""
    horizon = 1e3 * scenario.duration + 1e6
    times, due = scenario.inflow.cumulative(horizon) if scenario.inflow else ([0, horizon], [0, 0])
    is_cut = scenario.has_arrivals and not scenario.road.ring
    return np.stack([times, due + is_cut * start.mass_below(np.zeros(1))])


def past_exit(scenario: Scenario, start: Profile) -> float:
    """The vehicles that start beyond the end of an open road. They count as having left."""
    road = scenario.road
    if road.ring or road.length is None or start.x[-1] <= road.length:
        return 0.0
    return start.mass - float(start.mass_below(np.array([road.length]))[0])


def inflow_notes(scenario: Scenario, start: Profile) -> list[str]:
    """What a continuous inflow leaves out of the scenario's."""
    inflow = scenario.inflow
    if inflow is None:
        return []
    behind = float(start.mass_below(np.zeros(1))[0])
    remarks = {
        "Demand arrives at its mean rate, not at random.": inflow.arrivals == "random",
        "Traffic enters at the model's own speed, not at inflow.speed.": inflow.speed is not None,
        f"The {behind:.3g} vehicles that start behind x = 0 count as waiting.": behind > 1e-6,
    }
    return [remark for remark, applies in remarks.items() if applies]


def in_order(times: Iterable[float]) -> Iterator[float]:
    """The `times`, checked as they are read."""
    last = 0.0
    for time in times:
        if not last <= time < math.inf:
            raise InputError(
                f"The time {time} follows {last}. Give finite times, in order, from 0."
            )
        last = float(time)
        yield last
