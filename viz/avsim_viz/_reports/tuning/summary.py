"""A search for gains in a few lines."""

from avsim import Tuning
from avsim_viz._words import aligned


def text(result: Tuning) -> str:
    """The best trial beside the scenario as it was given, or why there is none."""
    if result.best is None:
        return result.search.failure()
    feasible = f"{result.trials['feasible'].sum()} of {len(result.trials)} trials were feasible."
    return "\n".join([aligned(result.search.comparison()), "", feasible, *result.search.remarks()])
