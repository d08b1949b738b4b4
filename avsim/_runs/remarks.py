"""The warnings of a run that is one among several."""

import contextlib
import logging
import threading
from collections.abc import Iterator

from avsim._progress import notices


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect a run's warnings, to be shown beside its result and not as they come."""
    remarks, thread = [], threading.get_ident()  # A Dask worker may have a run in each of several.

    def is_shown(record: logging.LogRecord) -> bool:
        # The verdict on a law is given once in a process, so it belongs to no particular run.
        is_of_run = record.levelno >= logging.WARNING and record.module != "user_law"
        if is_ours := is_of_run and threading.get_ident() == thread:
            remarks.append(record.getMessage())
        return not is_ours

    notices.addFilter(is_shown)
    try:
        yield remarks
    finally:
        notices.removeFilter(is_shown)
