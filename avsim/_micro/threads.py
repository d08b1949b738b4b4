"""Work on several cores. It is cut up in the same way for any number of them."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from avsim._errors import InputError

CHUNK = 16_384  # Vehicles. Fewer are not worth a thread.
Result = TypeVar("Result")


def thread_count() -> int:
    """The threads for a large run: AVSIM_THREADS, or else one for each core."""
    text = os.environ.get("AVSIM_THREADS", "").strip()
    if not text and hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    if not text:
        return os.cpu_count() or 1
    if not (text.isdecimal() and len(text) < 5 and int(text) > 0):
        raise InputError(
            f"AVSIM_THREADS is '{text[:20]}'. Set it to a count, such as 1, or unset it."
        )
    return int(text)


def in_chunks(work: Callable[..., Result], start: int, stop: int, *given: Any) -> list[Result]:
    """The results of `work(*given, first, last)` over consecutive parts of a range."""
    if stop - start <= CHUNK:
        return [work(*given, start, stop)]
    firsts = range(start, stop, CHUNK)
    return in_threads(lambda at: work(*given, at, min(at + CHUNK, stop)), firsts, thread_count())


def in_threads(
    function: Callable[[int], Result], items: Iterable[int], threads: int
) -> list[Result]:
    """The function's result for each item, in order."""
    if threads == 1:
        return [function(item) for item in items]
    return list(_pool(threads, os.getpid()).map(function, items))


@functools.lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads are kept, as new ones share a core at first. A forked `process` needs its own."""
    return ThreadPoolExecutor(threads)
