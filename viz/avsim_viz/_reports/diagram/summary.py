"""A fundamental diagram in a few lines."""

import math

from avsim import Diagram
from avsim_viz._reports.diagram.findings import findings
from avsim_viz._words import aligned


def text(result: Diagram) -> str:
    """The answer, and each case's greatest flow."""

    def shown(value: float, unit: str) -> str:
        return f"{value:.0f} {unit}" if math.isfinite(value) else "none"

    rows = [["case", "greatest flow", "at", "a capacity?", "first collision or failure"]]
    for row in result.capacities.itertuples(index=False):
        flow, density = shown(3600 * row.flow, "veh/h"), shown(1e3 * row.density, "veh/km")
        verdict = "yes" if math.isfinite(row.capacity) else "no peak"
        rows.append([row.case, flow, density, verdict, shown(1e3 * row.breaks_at, "veh/km")])
    return f"{findings(result)[0]}\n\n{aligned(rows)}".replace("\u00a0", " ")
