"""Redoes the figures and tables of the paper that avsim implements."""

from dataclasses import dataclass

import pandas as pd

from avsim._display import Displayed
from avsim._progress import Progress, silent
from avsim._storage.writer import versions
from avsim._studies.paper import belt, costs, printed
from avsim._studies.paper.academic import Academic
from avsim._studies.paper.results import Results
from avsim._studies.paper.settings import Effort


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Displayed):
    """The result of `reproduce`: the data of the paper's figures and tables, in the paper's units.

    `avsim_viz.write_report` draws them all.

    Attributes:
        figures: For n from 1 to 19, the curves of Figure n, in the columns panel, curve, x and y.
        tables: "table-6", "table-7" and "table-8", each with the printed values in its column
            `paper`, and the tables that explain the differences.
        versions: The packages' versions.

    >>> import avsim
    >>> mean_flows = avsim.reproduce().tables["table-7"]  # doctest: +SKIP
    """

    figures: dict[int, pd.DataFrame]
    tables: dict[str, pd.DataFrame]
    versions: dict[str, str]

    def __repr__(self) -> str:
        return f"<Reproduction: {len(self.figures)} figures; tables {', '.join(self.tables)}>"


def reproduce(*, progress: Progress = silent) -> Reproduction:
    """Run every experiment of the paper's section 4, which takes a minute or two.

    Args:
        progress: Called with a task's name and the fraction done.

    Returns:
        A `Reproduction`.

    >>> import avsim
    >>> first_figure = avsim.reproduce().figures[1]  # doctest: +SKIP
    """
    return reproduce_with(Effort(), progress)


def reproduce_with(effort: Effort, progress: Progress = silent) -> Reproduction:
    """`reproduce`, at any size."""

    def part(number: int, name: str) -> Progress:
        return lambda task, fraction: progress(f"{number}/6 {name}: {task}", fraction)

    results, example = Results(), Academic()
    example.compare_methods(results, part(1, "Academic example"))
    example.vary_friction(results, part(2, "Friction"))
    hour = belt.automated_traffic(results, effort, part(3, "Automated traffic"))
    belt.human_traffic(results, effort, part(4, "Human traffic"))
    belt.compare_methods(results, hour, effort, part(5, "Methods on the belt"))
    flows = results.tables["automated-flows"], results.tables["arz-flows"]
    tables = {
        "table-6": costs.academic_costs(part(6, "CPU times")),
        "table-7": printed.mean_flows(*flows),
        "table-8": costs.belt_costs(effort, part(6, "CPU times")),
        "other-numbers": printed.other_numbers(*flows),
    }
    return Reproduction(results.figures(), tables | results.tables, versions())
