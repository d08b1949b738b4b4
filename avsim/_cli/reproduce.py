"""`avsim reproduce`."""

import avsim
from avsim import progress_bar
from avsim._cli.common import deliver
from avsim._cli.options import Out, Overwrite
from avsim._results import prepare_folder


def command(out: Out, overwrite: Overwrite = False) -> None:
    """Redo the paper's figures and tables, in a few minutes."""
    prepare_folder(out, overwrite)
    with progress_bar() as progress:
        result = avsim.reproduce(progress=progress)
    deliver(result, out)
