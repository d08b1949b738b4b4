"""What the sections of the reproduction's report share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from avsim import Reproduction
from avsim._results import METHODS, PARTICLE, Floats
from avsim._results import paper_settings as settings
from avsim_viz import _words
from avsim_viz._reports.page import Report
from avsim_viz._reports.paper.figures import draw
from avsim_viz._view import number

METHOD_NAMES = {name: method.label for name, method in METHODS.items()}
METHOD_NAMES |= {PARTICLE: "Particles, Euler-Heun", "fast": "Particles, fast form"}


def add_figures(report: Report, result: Reproduction, captions: Mapping[int, str]) -> None:
    """Show the figures with these numbers, and save their curves."""
    for count, caption in captions.items():
        name, curves = f"figure-{count:02}", result.figures[count]
        report.files[f"{name}.csv"] = curves
        report.figure(name, caption, draw, count, curves)


def add_costs(report: Report, result: Reproduction, label: str, caption: str) -> None:
    """Show Table 6 or 8."""
    costs = result.tables[f"table-{label}"]
    printed = costs["paper"].map("{:.2f}".format).where(costs["paper"].notna(), "–")
    is_tight = costs["tolerance"] == settings.TIGHT_TOLERANCE
    columns = {
        "Method": costs["method"].map(METHOD_NAMES),
        "Particles": costs["particles"].astype("Int64"),
        "Tolerance": costs["tolerance"].map(lambda value: number(value, 1)),
        "Steps": costs["steps"],
        "Paper [s]": printed.mask(is_tight, costs["method"].map(settings.TIGHT_SECONDS)),
        "avsim [s]": costs["seconds"],
        "Basis": np.where(costs["extrapolated"], "extrapolated", "measured"),
    }
    report.table(pd.DataFrame(columns), f"table-{label}", caption, digits=2, label=label)


def curve(result: Reproduction, figure: int, panel: str, name: str) -> Floats:
    """The y values of one curve."""
    curves = result.figures[figure]
    return curves.loc[(curves["panel"] == panel) & (curves["curve"] == name), "y"].to_numpy()


def arz_flows(result: Reproduction) -> pd.DataFrame:
    """ARZ's mean flow, with a row for each scheme and grid and a column for each threshold."""
    return result.tables["arz-flows"].pivot_table(
        "mean_flow", ["method", "cell", "step"], "threshold", sort=False
    )


def real_vehicles(result: Reproduction) -> pd.DataFrame:
    """The belt's runs with one particle for each vehicle. The first has the usual speed limit."""
    return result.tables["automated-flows"].iloc[len(settings.TABLE_7) :]


def listed(values: object, digits: int = 2) -> str:
    """Numbers for a sentence: "1, 2 and 3"."""
    return _words.listed([number(value, digits) for value in np.ravel(np.asarray(values))])
