"""The report's tables, in its units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from avsim._results import ROUNDING, THRESHOLDS, Solution, greatest
from avsim_viz._reports.compare.curves import norm_quantities
from avsim_viz._reports.compare.subject import LOOKS, Subject
from avsim_viz._view import PERCENT, Quantity


def results(subject: Subject) -> pd.DataFrame:
    """What each method says of the traffic."""
    view, summary = subject.road, subject.result.summary
    columns = {
        "mean_flow": ("Mean flow", view.flow),
        "mean_speed": ("Mean speed", view.speed),
        "least_speed": ("Least speed", view.speed),
        "peak_density": ("Greatest density", view.density),
        "peak_acceleration": ("Peak acceleration", view.acceleration),
    }
    table = {"Method": summary.index.map(subject.label), "Status": summary["status"]}
    for key, (name, quantity) in columns.items():
        table[replace(quantity, name=name).heading] = quantity(summary[key])
    return pd.DataFrame(table)


def differences(subject: Subject, reference: Solution) -> pd.DataFrame:
    """The largest of each difference over time, by each observer."""
    observers = {"paper_": "paper's", "": "midpoint"} if subject.has_two_observers else {"": ""}
    rows = [
        {"Method": subject.label(each.name)}
        | ({"Observer": observer} if observer else {})
        | {
            quantity.heading: quantity(greatest(each.series[prefix + norm]))
            for norm, quantity in norm_quantities(subject).items()
        }
        for each in subject.solved.values()
        if each is not reference
        for prefix, observer in observers.items()
    ]
    return pd.DataFrame(rows)


def thresholds(subject: Subject) -> pd.DataFrame:
    """Each grid method's mean flow, for each reading of "ρ ≠ 0"."""
    view, grids = subject.road, subject.having("flow_wide_length")
    table: dict[str, list[object]] = {"Method": [subject.label(each.name) for each in grids]}
    for series, threshold in THRESHOLDS.items():
        name = f"Above {view.density(threshold):.2g} {view.density.unit}".strip()
        table[view.flow.change(name).heading] = [
            view.flow(each.mean_flow(series)) for each in grids
        ]
    return pd.DataFrame(table)


def costs(subject: Subject) -> pd.DataFrame:
    """Each method's resolution, its work, and how well it keeps the mass."""
    summary, scales = subject.result.summary, subject.scenario.scales
    cell = Quantity("Cell", "", scales.length) if scales else Quantity("Cell", "m")
    table = {
        "Method": summary.index.map(subject.label),
        cell.heading: cell(summary["cell"]),
        "Particles": summary["particles"].astype("Int64"),
        "Steps": summary["steps"].astype("Int64"),
        "Computing time [s]": summary["seconds"],
        "Relative error of mass": summary["mass_error"],
    }
    return pd.DataFrame(table)


def convergence(subject: Subject) -> pd.DataFrame:
    """Each method's errors at each resolution."""
    table, refinement = subject.result.convergence, subject.result.refinement
    assert table is not None and refinement is not None
    density = subject.road.density
    references = {
        name: f"{LOOKS[source].label.split()[0]},\u00a0{count}"
        for name, (source, count) in refinement.references.items()
    }
    values = table[["count", "density_l1"]]
    steps = np.log(values.where(values > ROUNDING)).groupby(table["solver"]).diff()
    return pd.DataFrame(
        {
            "Method": table["solver"].map(lambda name: LOOKS[name].label),
            "Reference": table["solver"].map(references),
            "Cells or particles": table["count"],
            "L1 error [%]": PERCENT(table["density_l1"]),
            density.change("Sup error").heading: density(table["density_sup"]),
            "Computing time [s]": table["seconds"],
            "Local order": -steps["density_l1"] / steps["count"],
            "Fitted order": table["order"],
        }
    )
