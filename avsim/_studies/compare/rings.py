"""Small rings of a scenario's vehicles, on which their uniform traffic is measured."""

import contextlib
import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from avsim._controllers import spec_of
from avsim._progress import Progress, notices
from avsim._scenario.load import load_scenario
from avsim._scenario.road import Road
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_TYPES = 8
_THREADS = "avsim-compare"


def ring_of(
    scenario: Scenario, fleet: Fleet, count: int, density: float, width: float, **changes: Any
) -> Scenario:
    """`count` of the scenario's vehicles, evenly on a ring. `changes` have __ for a key's dots."""
    road: dict[str, Any] = {
        "kind": "ring",
        "length": f"{count / density:.17g} m",
        "width": f"{width:.17g} m",
    }
    road["layout"] = str(scenario.road.layout)
    road["lanes"] = scenario.road.lanes and lanes_in(scenario.road, width)
    settings: dict[str, Any] = {
        "road": road,
        "vehicles": _kinds(scenario, fleet) | {"count": count},
    }
    settings |= dict.fromkeys(("inflow", "events", "detectors", "grid", "solver"))
    settings["mix"] = _shares(scenario, fleet)
    settings |= {key.replace("__", "."): value for key, value in changes.items()}
    return load_scenario(scenario, settings)


def lanes_in(road: Road, width: float) -> int:
    """How many of the road's lanes fit into this width."""
    return max(1, int((road.lanes or 1) * width / road.width + 0.05))


def _kinds(scenario: Scenario, fleet: Fleet) -> dict[str, Any]:
    """The keys of [vehicles] that give the vehicles' sizes and set speeds, or their table's."""
    given = scenario.vehicles.model_dump(mode="json")
    kinds = {key: given[key] for key in ("length", "width", "types", "set_speed_spread")}
    if scenario.vehicles.file and len(fleet):
        rows = np.array([fleet.length, fleet.width, fleet.set_speed]).T
        groups = np.array_split(rows[np.lexsort(rows.T[::-1])], min(len(rows), _MOST_TYPES))
        keys = {"length": "m", "width": "m", "set_speed": "m/s"}
        kinds["types"] = [
            {"share": len(group) / len(rows)}
            | {
                key: f"{float(own.mean()):.17g} {unit}"
                for (key, unit), own in zip(keys.items(), group.T, strict=True)
            }
            for group in groups
        ]
    return kinds


def _shares(scenario: Scenario, fleet: Fleet) -> dict[str, float]:
    """[mix], with shares in place of listed positions."""
    members = scenario.mix.members()
    if not len(fleet) or not (scenario.vehicles.file or tuple in map(type, members.values())):
        return {key: share for key, share in scenario.mix if isinstance(share, float) and share}
    codes, counts = np.unique(fleet.controller, return_counts=True)
    shares = {spec_of(code).key: n / len(fleet) for code, n in zip(codes, counts, strict=True)}
    return {key: share for key, share in shares.items() if key != scenario.spec.key}


def on_all_cores(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], task: str, progress: Progress
) -> list[Result]:
    """`work` for each item, in threads: the kernels that take the time let go of Python's lock.

    Their notices are dropped, as they are about runs that the user does not see.
    """
    if not items:
        return []
    from avsim._studies.search.local import core_count

    done, is_cancelled = [0.0] * len(items), threading.Event()

    def perform(index: int) -> Result:
        def report(_: str, fraction: float) -> None:
            if is_cancelled.is_set():
                raise KeyboardInterrupt
            done[index] = max(done[index], 0.99 * fraction)

        report("", 0.0)
        result, done[index] = work(items[index], report), 1.0
        return result

    def is_users(record: logging.LogRecord) -> bool:
        return not str(record.threadName).startswith(_THREADS)

    with contextlib.ExitStack() as stack:
        notices.addFilter(is_users)
        stack.callback(notices.removeFilter, is_users)
        pool = stack.enter_context(ThreadPoolExecutor(core_count(), _THREADS))
        futures = [pool.submit(perform, index) for index in range(len(items))]
        try:
            while wait(futures, timeout=0.1).not_done:
                progress(task, sum(done) / len(items))
            return [future.result() for future in futures]
        finally:
            is_cancelled.set()
