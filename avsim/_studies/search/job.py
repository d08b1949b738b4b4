"""One run of a batch, reduced to its row."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from avsim._errors import InputError, RunError
from avsim._observe.metrics import METRICS
from avsim._runs.remarks import collected_warnings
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


def perform(job: Job) -> Outcome:
    """Simulate, and turn whatever goes wrong into the outcome. Its row keeps the warnings."""
    with collected_warnings() as warnings:
        outcome = _simulate(job)
    collect_now_and_then()
    return outcome._replace(warning=_line(" ".join(warnings)))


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
