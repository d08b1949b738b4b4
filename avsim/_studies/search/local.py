"""Jobs on this machine's cores."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

import loky

from avsim._errors import RunError
from avsim._studies.search import worker
from avsim._studies.search.functions import Packer
from avsim._studies.search.job import Job, Outcome, Pool, perform_packed, without_result

# After this an idle worker ends, so that none outlives a killed parent on Windows either.
_IDLE_SECONDS = 300


class _Worker:
    """One process with an executor of its own, so that a crash takes down one known run alone.

    loky starts fresh interpreters without importing the user's script, which therefore needs no
    `__main__` guard.
    """

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._executor = loky.ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=worker.start,
            initargs=(os.getpid(),),
            env=worker.ENVIRONMENT,
        )
        self._greeting = self._executor.submit(os.getpid)

    def submit(self, packed: bytes) -> Any:
        try:
            return self._executor.submit(perform_packed, packed)
        except loky.BrokenProcessPool:
            self.stop()
            self._start()
            return self._executor.submit(perform_packed, packed)

    def outcome(self, number: int, future: Any) -> Outcome:
        try:
            return future.result()
        except loky.BrokenProcessPool as error:
            if self._greeting.exception():
                raise RunError(
                    "A worker process could not start. Set workers to 1 to run without any."
                ) from None
            code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            cause = f"Its worker process ended{f' with {code[1]}' if code else ''}."
            remedy = "It may have run out of memory, or a function of yours may have crashed."
            return without_result(number, "crashed", f"{cause} {remedy}")
        except Exception as error:
            raise RunError(
                f"A worker could not load its run: {error!r:.300}. Set workers to 1."
            ) from None

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)


def core_count() -> int:
    """The cores that this process may use, under a container's or batch system's limits too."""
    return int(loky.cpu_count())


@contextlib.contextmanager
def local_pool(size: int, packer: Packer) -> Iterator[Pool]:
    """A pool of up to `size` processes, which start when they are first needed."""
    workers: list[_Worker] = []

    def pool(jobs: Iterable[Job], on_wait: Callable[[], None]) -> Iterator[Outcome]:
        idle = list(workers)
        busy: dict[Any, tuple[_Worker, int]] = {}

        def ended() -> Iterator[Outcome]:
            on_wait()
            # Without a timeout, Windows would not deliver Ctrl-C.
            for future in wait(busy, 0.5, FIRST_COMPLETED).done:
                owner, number = busy.pop(future)
                idle.append(owner)
                yield owner.outcome(number, future)

        for job in jobs:
            packed = packer.pack(job)
            if not idle and len(workers) < size:
                workers.append(_Worker())
                idle.append(workers[-1])
            while not idle:
                yield from ended()
            chosen = idle.pop()
            busy[chosen.submit(packed)] = chosen, job.number
        while busy:
            yield from ended()

    try:
        yield pool
    finally:
        for each in workers:
            each.stop()
