"""Edie's measures on SUMO's floating car data, against the edge data that SUMO itself writes.

Two lanes run at a slant over five edges. The fourth is slow, so that a queue forms before it.
"""

import math
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

import avsim
from sumo_baseline import _call, _write

EDGE, EDGES, SLOW_EDGE = 400.0, 5, 3
PERIOD = 300
SLANT = math.radians(30)
TOLERANCE = 0.02


def simulate(folder, end, step):
    """Have SUMO write fcd.xml and edges.out.xml."""
    x, y = EDGE * math.cos(SLANT), EDGE * math.sin(SLANT)
    nodes = [f'<node id="n{k}" x="{k * x}" y="{k * y}"/>' for k in range(EDGES + 1)]
    edges = [
        f'<edge id="e{k}" from="n{k}" to="n{k + 1}" numLanes="2" '
        f'speed="{4 if k == SLOW_EDGE else 25}"/>'
        for k in range(EDGES)
    ]
    routes = [
        f'<route id="all" edges="{" ".join(f"e{k}" for k in range(EDGES))}"/>',
        f'<flow id="f" route="all" begin="0" end="{end}" vehsPerHour="2800" '
        'departLane="random" departSpeed="max"/>',
    ]
    output = [f'<edgeData id="edges" file="edges.out.xml" period="{PERIOD}"/>']
    files = {"nodes": nodes, "edges": edges, "routes": routes, "additional": output}
    for root, lines in files.items():
        _write(folder / f"{root}.xml", root, lines)
    _call(folder, "netconvert", "-n nodes.xml -e edges.xml -o net.xml --no-internal-links")
    options = "-n net.xml -r routes.xml -a additional.xml --fcd-output fcd.xml --precision 4"
    _call(folder, "sumo", f"{options} --end {end + 1} --step-length {step} --no-step-log")


def compare(end=900, step=1.0):
    """A row for each edge and period, with both sides' density and speed, in SI."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulate(folder, end, step)
        # With no length given, x stays at the front bumper, by which SUMO assigns an edge.
        run = avsim.observe(folder / "fcd.xml")
        intervals = ElementTree.parse(folder / "edges.out.xml").findall("interval")
    rows = []
    for interval in intervals[: end // PERIOD]:
        times = [float(interval.get(key)) for key in ("begin", "end")]
        for edge in interval:
            start = EDGE * int(edge.get("id")[1:])
            ours = avsim.edie(run, x=[start, start + EDGE], time=times).iloc[0]
            theirs = {
                "density": float(edge.get("density")) / 1000,
                "speed": float(edge.get("speed")),
                "flow": float(edge.get("flow")) / 3600,
            }
            rows += [(times[0], edge.get("id"), key, ours[key], theirs[key]) for key in theirs]
    table = pd.DataFrame(rows, columns=["from", "edge", "measure", "avsim", "sumo"])
    return table.assign(difference=table["avsim"] / table["sumo"] - 1)


def main():
    table = compare()
    results = Path(__file__).with_name("results")
    results.mkdir(exist_ok=True)
    table.to_csv(results / "sumo_edie.csv", index=False)
    shown = 100 * table.pivot(index=["from", "edge"], columns="measure", values="difference")
    print(f"avsim over SUMO, less 1, in %\n{shown.round(2)}")
    print(f"\nThe greatest:\n{shown.abs().max().round(2).to_string()}")
    if not (table["difference"].abs() < TOLERANCE).all():
        sys.exit(f"A difference is past {TOLERANCE:.0%}.")


if __name__ == "__main__":
    main()
