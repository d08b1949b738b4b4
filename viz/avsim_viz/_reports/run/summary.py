"""A run in a few lines, in the units that traffic engineers use."""

import math
from collections.abc import Mapping
from typing import Any

from avsim import Run, _results
from avsim._results import GRIP, METRICS
from avsim_viz._words import aligned, movers

_FEW_VEHICLES = 15  # They get a line each.


def text(run: Run) -> str:
    """What happened and the metrics that apply; for a simulation, also what it cost."""
    return _simulated(run) if run.scenario else _recorded(run)


def _simulated(run: Run) -> str:
    facts = run.summary if run.folder else run.summary | run.metrics
    rows = {"simulated": f"{_duration(run)}, {facts['entered']} {movers(run.mass)}"}
    if run.collision:
        pair = " and ".join(map(str, run.collision.vehicles))
        rows["collision"] = f"at {run.collision.time:.6g} s, vehicles {pair}; the run ends there"
    if facts["left"] or (run.scenario and run.scenario.has_arrivals):
        keys = ("left", "on_road", "waiting")
        rows["at the end"] = ", ".join(f"{facts[key]} {key.replace('_', ' the ')}" for key in keys)
    rows |= _ramps(run) | _first_contacts(run, facts) | _metrics(facts)
    if any((facts.get(f"peak_{kind}acceleration") or 0) > GRIP for kind in ("", "lateral_")):
        rows["note"] = "no road vehicle can accelerate so hard: see the gains and [imperfections]"
    rows["solver"] = f"{facts['solver']}, {facts['steps']} steps"
    rows["time taken"] = ", ".join(f"{kind} {time:.2f} s" for kind, time in run.timing.items())
    rows |= {"run folder": str(run.folder)} if run.folder else {}
    return f"{run.title or 'Run'}: {run.status}\n{aligned(('', *row) for row in rows.items())}"


def _ramps(run: Run) -> dict[str, str]:
    rows = {}
    for kind, keys in (("on", ("entered", "waiting")), ("off", ("left", "missed"))):
        for index, ramp in enumerate(getattr(run.road, f"{kind}_ramps")):
            counts = (f"{run.summary[f'{key}_{kind}_ramp_{index}']} {key}" for key in keys)
            rows[f"{kind}-ramp at {ramp.start:g} m"] = ", ".join(counts)
    return rows


def _first_contacts(run: Run, facts: Mapping[str, Any]) -> dict[str, str]:
    """The first of each kind, in a run that went on after it."""
    if run.collision or not any((facts.get(name) or 0) > 0 for name in ("off_road", "collisions")):
        return {}
    rows = {}
    for first in run.contacts.drop_duplicates("kind").itertuples():
        is_pair = first.kind == "collision"
        who = (
            f"vehicles {first.vehicle} and {first.other}" if is_pair else f"vehicle {first.vehicle}"
        )
        rows["first collision" if is_pair else "first off the road"] = (
            f"at {first.time:.6g} s, {who}"
        )
    return rows


def _recorded(run: Run) -> str:
    rows = {"vehicles": str(len(run.vehicles))}
    rows["samples"] = f"{run.times.size}, from {run.times[0]:g} to {run.times[-1]:g} s"
    lines = [f"{run.title or 'Run'}: read as {run.summary['source_format']}"]
    lines += [aligned(("", *row) for row in (rows | _metrics(run.metrics)).items())]
    if 0 < len(run.vehicles) <= _FEW_VEHICLES:
        names = ["least_speed", "least_gap", "peak_acceleration"]
        table = [["", "vehicle", *(METRICS[name].label for name in names)]]
        for row in run.vehicles.replace(math.inf, math.nan).to_dict("records"):
            table.append(["", str(row["vehicle"]), *(METRICS[n].text(row[n]) for n in names)])
        lines += ["", aligned(table), ""]
    if math.isfinite(run.metrics["mean_flow"]):
        lines.append(f"Mean flow: {_results.flow_definition(run)}.")
    return "\n".join(lines + [f"Note: {note}" for note in run.summary.get("notes", ())])


def _metrics(values: Mapping[str, Any]) -> dict[str, str]:
    return {
        metric.label: metric.text(value)
        for name, metric in METRICS.items()
        if (value := values.get(name)) is not None and math.isfinite(value)
    }


def _duration(run: Run) -> str:
    seconds, scales = run.summary["time"], run.scenario and run.scenario.scales
    if scales:
        return f"t = {seconds / scales.time:g} ({seconds:.6g} s)"
    return f"{seconds / 60:g} min" if seconds >= 120 and seconds % 60 == 0 else f"{seconds:g} s"
