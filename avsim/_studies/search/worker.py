"""How a local worker process starts. It imports little, so that it takes effect at once."""

import faulthandler
import os
import signal
import threading
import time

_THREADS = ("AVSIM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Each worker has one core. loky would take its compiled code for a leak, and restart it.
ENVIRONMENT = dict.fromkeys(_THREADS, "1") | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


def start(parent: int) -> None:
    """Leave Ctrl-C and the report of a crash to the parent, and end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.disable()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
