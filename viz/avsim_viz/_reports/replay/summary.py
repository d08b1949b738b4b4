"""A replay in a few lines."""

from avsim import Replay
from avsim_viz._words import aligned


def text(result: Replay) -> str:
    """The measures of the recorded followers and of the simulated ones."""
    units = {
        "least_speed": "m/s",
        "least_gap": "m",
        "mean_gap": "m",
        "peak_acceleration": "m/s²",
        "amplification": "",
        "start_effect": "",
    }
    rows = [["followers", *(name.replace("_", " ") for name in units), "outcome"]]
    for row in result.summary.to_dict("records"):
        cells = (
            f"{row[name]:.3g} {unit}" if row[name] == row[name] else "n/a"
            for name, unit in units.items()
        )
        rows.append([row["driver"], *cells, result.outcomes.get(row["driver"], "")])
    times, leader = result.series["time"], result.followers.iloc[0]
    opening = (
        f"Vehicle {leader['vehicle']} leads {result.followers['place'].max()} from {times.min():g} "
        f"to {times.max():g} s; its least speed is {leader['least_speed']:.3g} m/s. {result.ending}"
    )
    closing = "The start effect is the amplification that the start alone causes: see --warm-up."
    return "\n".join([opening.rstrip(), aligned(rows), closing, *result.remarks])
