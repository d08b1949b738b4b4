"""`avsim reproduce`."""

import math

from avsim._cli.common import OutOption, OverwriteOption, progress_bar
from avsim._results import notices, prepare_folder


def command(out: OutOption, overwrite: OverwriteOption = False) -> None:
    """Redo the paper's figures and tables, in a few minutes."""
    prepare_folder(out, overwrite)
    from avsim import reproduce
    from avsim_viz import write_report

    with progress_bar() as progress:
        result = reproduce(progress=progress)
    notices.info("Drawing %d figures.", len(result.figures))
    report = write_report(result, out, overwrite=True)
    print(f"{'Table 7: mean flow (veh/h)':<30}{'paper':>7}{'avsim':>7}")
    for case, threshold, paper, found in result.tables["table-7"].itertuples(index=False):
        remark = "" if math.isnan(threshold) else f"  where density exceeds {threshold:g} veh/km"
        print(f"{case:<30}{paper:7.0f}{found:7.0f}{remark}")
    print("The start of this scenario is a reconstruction; the report explains each difference.")
    print(f"Report: {report}")
