"""The reproduction in a few lines."""

import math

from avsim import Reproduction


def text(result: Reproduction) -> str:
    """Table 7."""
    lines = [f"{'Table 7: mean flow (veh/h)':<30}{'paper':>7}{'avsim':>7}"]
    for case, threshold, paper, found in result.tables["table-7"].itertuples(index=False):
        remark = "" if math.isnan(threshold) else f"  where density exceeds {threshold:g} veh/km"
        lines.append(f"{case:<30}{paper:7.0f}{found:7.0f}{remark}")
    closing = "The start of this scenario is a reconstruction; the report explains each difference."
    return "\n".join([*lines, closing])
