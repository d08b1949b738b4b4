"""The warnings of a run that is one among several."""

import contextlib
import logging
from collections.abc import Iterator

from avsim._progress import notices


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect a run's warnings, to be shown beside its result and not as they come."""
    remarks = []

    def is_shown(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            remarks.append(record.getMessage())
        return record.levelno < logging.WARNING

    notices.addFilter(is_shown)
    try:
        yield remarks
    finally:
        notices.removeFilter(is_shown)
