"""A run in a few lines, in the units that traffic engineers use."""

import math

from avsim import Run
from avsim._cli.common import aligned
from avsim._results import GRIP, METRICS


def summary_text(run: Run) -> str:
    """What happened, the metrics that apply, and what it cost."""
    facts, timing = run.summary, run.timing
    noun = "vehicles" if abs(run.mass - 1) < 0.05 else f"particles of {run.mass:.4g} vehicles each"
    rows = {"simulated": f"{_duration(run)}, {facts['entered']} {noun}"}
    if run.collision:
        vehicles = " and ".join(map(str, run.collision.vehicles))
        rows["collision"] = (
            f"at {run.collision.time:.6g} s, vehicles {vehicles}; the run ends there"
        )
    if facts["left"] or (run.scenario and run.scenario.inflow):
        counts = (
            f"{facts[key]} {key.replace('_', ' the ')}" for key in ("left", "on_road", "waiting")
        )
        rows["at the end"] = ", ".join(counts)
    for name, metric in METRICS.items():
        value = facts.get(name)
        if value is not None and math.isfinite(value):
            rows[metric.label] = metric.text(value)
    peaks = (facts.get(f"peak_{kind}acceleration") or 0 for kind in ("", "lateral_"))
    if any(peak > GRIP for peak in peaks):
        rows["note"] = "no road vehicle can accelerate so hard: see the gains and [imperfections]"
    rows["solver"] = f"{facts['solver']}, {facts['steps']} steps"
    rows["time taken"] = ", ".join(f"{kind} {seconds:.2f} s" for kind, seconds in timing.items())
    rows["run folder"] = str(run.folder)
    table = aligned(("", *row) for row in rows.items())
    return f"{run.title or 'Run'}: {run.status}\n{table}"


def _duration(run: Run) -> str:
    seconds, scales = run.summary["time"], run.scenario and run.scenario.scales
    if scales:
        return f"t = {seconds / scales.time:g} ({seconds:.6g} s)"
    return f"{seconds / 60:g} min" if seconds >= 120 and seconds % 60 == 0 else f"{seconds:g} s"
