"""SUMO on a straight road, as a baseline for speed. It solves other equations than avsim does.

Its times are CPU seconds, without loading the network and inserting the vehicles.
"""

import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

_START = 10.0  # m of road behind the last vehicle.


@dataclass(frozen=True)
class Setup:
    """The road and SUMO's settings. Its speed varies severalfold with `edge_length`."""

    step: float
    edge_length: float = math.inf
    lanes: int = 1
    lane_width: float = 3.4
    sublane_width: float | None = None  # Switches the sublane model on.
    following: str = "Krauss"
    record_every: float | None = None  # Writes trajectories as FCD.


@dataclass(frozen=True)
class Timing:
    """One run, in which every vehicle was on the road throughout."""

    setup: Setup
    seconds: float
    vehicle_seconds: float
    collisions: int

    @property
    def rate(self):
        """Vehicle-seconds simulated in a second."""
        return self.vehicle_seconds / self.seconds


def time_sumo(setup, x, speed, set_speed, duration):
    """Time SUMO on cars at the positions `x`, which take the lanes in turn."""
    order = np.argsort(x)[::-1]
    x, speed, set_speed = (np.broadcast_to(a, order.shape)[order] for a in (x, speed, set_speed))
    x, limit = x - x.min() + _START, float(max(speed.max(), set_speed.max()))
    length = x.max() + limit * (duration + 1) + 100
    edge = min(setup.edge_length, length)
    edges = math.ceil(length / edge)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_road(folder, setup, edge, edges, limit)
        _write_vehicles(folder, setup, edge, edges, zip(x, speed, set_speed / limit, strict=True))
        start_up = _simulate(folder, setup, setup.step, x.size)[0]
        seconds, collisions = _simulate(folder, setup, setup.step + duration, x.size)
    return Timing(setup, seconds - start_up, x.size * duration, collisions)


def _write_road(folder, setup, edge, edges, limit):
    nodes = [f'<node id="n{k}" x="{k * edge}" y="0"/>' for k in range(edges + 1)]
    lanes = f'numLanes="{setup.lanes}" width="{setup.lane_width}" speed="{limit}"'
    links = [f'<edge id="e{k}" from="n{k}" to="n{k + 1}" {lanes}/>' for k in range(edges)]
    _write(folder / "nodes.xml", "nodes", nodes)
    _write(folder / "edges.xml", "edges", links)
    options = "-n nodes.xml -e edges.xml -o net.xml --no-internal-links --precision 6"
    _call(folder, "netconvert", options)


def _write_vehicles(folder, setup, edge, edges, vehicles):
    route = " ".join(f"e{k}" for k in range(edges))
    lines = [
        f'<vType id="car" length="4.5" width="1.8" carFollowModel="{setup.following}"/>',
        f'<route id="all" edges="{route}"/>',
    ]
    for number, (x, speed, share) in enumerate(vehicles):
        lines.append(
            f'<vehicle id="{number}" type="car" route="all" depart="0" insertionChecks="none" '
            f'departEdge="{int(x // edge)}" departPos="{x % edge}" speedFactor="{share}" '
            f'departLane="{number % setup.lanes}" departSpeed="{speed * (1 - 1e-6)}"/>'
        )
    _write(folder / "routes.xml", "routes", lines)


def _write(path, root, lines):
    path.write_text("\n".join([f"<{root}>", *lines, f"</{root}>"]), encoding="utf-8")


def _simulate(folder, setup, end, count):
    """The CPU seconds and the collisions of a run."""
    options = (
        f"-n net.xml -r routes.xml --end {end} --step-length {setup.step} --no-step-log "
        "--no-warnings --collision.action warn --time-to-teleport -1 --statistic-output totals.xml"
    )
    if setup.sublane_width:
        options += f" --lateral-resolution {setup.sublane_width}"
    if setup.record_every:
        options += f" --fcd-output fcd.xml --device.fcd.period {setup.record_every}"
        options += " --fcd-output.attributes x,y,speed,angle,acceleration"
    seconds = _call(folder, "sumo", options)
    totals = ElementTree.parse(folder / "totals.xml")
    running = int(totals.find("vehicles").get("running"))
    if running != count:
        sys.exit(f"SUMO had {running} of {count} vehicles on the road, so its time is no baseline.")
    return seconds, int(totals.find("safety").get("collisions"))


def _call(folder, program, options):
    """Run one of SUMO's programs, past the package's Python launcher, and give its CPU seconds."""
    try:
        home = Path(distribution("eclipse-sumo").locate_file("sumo"))
    except PackageNotFoundError:
        sys.exit("This benchmark needs SUMO: pip install eclipse-sumo")
    command = [home / "bin" / program, "--xml-validation", "never", *options.split()]
    environment, before = os.environ | {"SUMO_HOME": str(home)}, os.times()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{program} failed:\n{done.stderr}")
    after = os.times()
    return sum(getattr(after, k) - getattr(before, k) for k in ("children_user", "children_system"))
