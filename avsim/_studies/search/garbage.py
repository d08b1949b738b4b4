"""Frees finished runs. A mesa model is a cycle of references, which holds on to its arrays.

Python's collector counts objects and not bytes, so on its own it lets hundreds of runs pile up.
"""

import gc
import time

_SHARE = 0.05  # Of the processor time.
_due = 0.0


def collect_now_and_then() -> None:
    """Collect after every long run, and after several short ones."""
    global _due
    if (start := time.process_time()) >= _due:
        gc.collect()
        _due = start + (time.process_time() - start) / _SHARE
