"""The choice of where jobs run."""

import contextlib
from typing import Any

from avsim._errors import InputError
from avsim._studies.search.cluster import cluster_pool
from avsim._studies.search.functions import Packer, functions_in
from avsim._studies.search.grid import check_count
from avsim._studies.search.job import Pool, perform
from avsim._studies.search.local import core_count, local_pool

_MOST_WORKERS_PER_CORE = 8


def open_pool(
    workers: int | None, scheduler: str | None, inputs: Any
) -> contextlib.AbstractContextManager[Pool]:
    """This process if `workers` is 1, else local processes or a cluster.

    `inputs` holds, in nested lists and dictionaries, every function that a job may carry.
    """
    if workers is not None:
        check_count(workers, "workers")
        if scheduler is not None:
            raise InputError(
                "A scheduler has its own workers. Give workers or scheduler, not both."
            )
        if workers > _MOST_WORKERS_PER_CORE * core_count():
            raise InputError(f"workers: {workers} is too many for {core_count()} cores. Lower it.")
    if workers == 1:
        return contextlib.nullcontext(lambda jobs, _: map(perform, jobs))
    packer = Packer(list(functions_in(inputs)))
    if scheduler is not None:
        return cluster_pool(scheduler, packer)
    return local_pool(workers or core_count(), packer)
