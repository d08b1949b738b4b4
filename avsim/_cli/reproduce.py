"""`avsim reproduce`."""

import avsim
from avsim._cli.common import OutOption, OverwriteOption, deliver, progress_bar
from avsim._results import prepare_folder


def command(out: OutOption, overwrite: OverwriteOption = False) -> None:
    """Redo the paper's figures and tables, in a few minutes."""
    prepare_folder(out, overwrite)
    with progress_bar() as progress:
        result = avsim.reproduce(progress=progress)
    deliver(result, out)
