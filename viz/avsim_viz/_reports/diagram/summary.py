"""A fundamental diagram in a few lines."""

from avsim import Diagram
from avsim_viz._words import aligned

_NO_CAPACITY = """

The automated controller has no speed-density curve, so its greatest flow is no capacity.
It holds for perfect sensing, unless the case names an imperfection."""


def text(result: Diagram) -> str:
    """Each case's greatest flow."""

    def shown(value: float, unit: str) -> str:
        return f"{value:.0f} {unit}" if value == value else "none"

    rows = [["case", "greatest flow", "at", "first collision or failure"]]
    rows += [
        [case, shown(3600 * flow, "veh/h"), *(shown(1e3 * density, "veh/km") for density in at)]
        for case, flow, *at in result.capacities.itertuples(index=False)
    ]
    return aligned(rows) + _NO_CAPACITY * result.scenario.has_speed_limit
