"""One run of a batch, reduced to its row."""

import logging
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from avsim._errors import InputError, RunError
from avsim._observe.metrics import METRICS
from avsim._progress import notices
from avsim._scenario.schema import Scenario
from avsim._studies.search.functions import unpack
from avsim._studies.search.garbage import collect_now_and_then

# Those with metrics come first.
STATUSES = ("complete", "collision", "failed", "invalid", "crashed")
_LONGEST_CAUSE = 1000


class Job(NamedTuple):
    """A run to do."""

    number: int
    scenario: Scenario
    vehicle_class: Any = None


class Outcome(NamedTuple):
    """How a run ended, and its metrics in the order of `METRICS`."""

    number: int
    status: str
    cause: str = ""
    metrics: tuple[float, ...] = (math.nan,) * len(METRICS)
    warning: str = ""


# Does jobs, and gives their outcomes in the order in which they end. While it waits, it calls its
# second argument now and then, so that progress can be shown.
Pool = Callable[[Iterable[Job], Callable[[], None]], Iterator[Outcome]]


def without_result(number: int, status: str, cause: object) -> Outcome:
    """The outcome of a run that has no metrics."""
    return Outcome(number, status, _line(cause))


def _line(text: object) -> str:
    return " ".join(str(text).split())[:_LONGEST_CAUSE].encode(errors="replace").decode()


class _Warnings(logging.Filter):
    """Keeps for its row what a run warns of: on a worker, nobody would read it."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []
        self._thread = threading.get_ident()  # A Dask worker may have a run in each of several.

    def filter(self, record: logging.LogRecord) -> bool:
        # The verdict on a law is given once in a process, so it belongs to no particular run.
        is_of_run = record.levelno >= logging.WARNING and record.module != "user_law"
        is_ours = is_of_run and threading.get_ident() == self._thread
        if is_ours:
            self.texts.append(record.getMessage())
        return not is_ours


def perform(job: Job) -> Outcome:
    """Simulate, and turn whatever goes wrong into the outcome."""
    warnings = _Warnings()
    notices.addFilter(warnings)
    try:
        return _simulate(job)._replace(warning=_line(" ".join(warnings.texts)))
    finally:
        notices.removeFilter(warnings)
        collect_now_and_then()


def _simulate(job: Job) -> Outcome:
    from avsim._runs.simulate import run

    try:
        result = run(job.scenario, vehicle_class=job.vehicle_class)
        found = result.metrics
    except InputError as error:
        return without_result(job.number, "invalid", error)
    except RunError as error:
        return without_result(job.number, "failed", error)
    except MemoryError:
        return without_result(job.number, "crashed", "It ran out of memory. Raise record_every.")
    except (Exception, SystemExit) as error:  # A user's code can raise anything.
        return without_result(job.number, "failed", f"{type(error).__name__}: {error}")
    cause = ""
    if result.collision is not None:
        vehicles = " and ".join(map(str, result.collision.vehicles))
        cause = f"Vehicles {vehicles} collided at {result.collision.time:.6g} s."
    return Outcome(job.number, result.status, cause, tuple(found[name] for name in METRICS))


def perform_packed(packed: bytes) -> Outcome:
    """What a worker does with a packed job."""
    return perform(unpack(packed))
