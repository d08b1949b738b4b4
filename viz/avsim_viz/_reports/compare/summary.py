"""A comparison in a few lines."""

import textwrap

from avsim import Comparison
from avsim_viz._reports.compare.doubts import doubts
from avsim_viz._reports.compare.findings import findings
from avsim_viz._reports.compare.subject import Subject
from avsim_viz._view import PERCENT, Quantity
from avsim_viz._words import aligned


def text(result: Comparison) -> str:
    """The main numbers of each method, in the report's units."""
    subject = Subject(result)
    view, summary = subject.road, result.summary
    columns = {
        "mean flow": ("mean_flow", view.flow, 3),
        "mean speed": ("mean_speed", view.speed, 3),
        "peak acceleration": ("peak_acceleration", view.acceleration, 3),
        "L1 difference": ("density_l1", PERCENT, 2),
        "time taken": ("seconds", Quantity("", "s"), 2),
    }
    if subject.plan.has_demand and summary["throughput"].notna().any():
        service = {
            "throughput": ("throughput", view.flow, 3),
            "delay": ("delay", Quantity("", "s"), 2),
        }
        service["longest queue"] = "queue", Quantity("", "m"), 2
        columns = service | {
            key: columns[key] for key in ("mean speed", "L1 difference", "time taken")
        }
    rows = [["method", "status", *columns]]
    for name, row in summary.iterrows():
        cells = [shown.text(row[key], digits) for key, shown, digits in columns.values()]
        rows.append([name, row["status"], *(cell.replace("\u00a0", " ") for cell in cells)])
    rows += [[name, "skipped", *[""] * len(columns)] for name in result.skipped]
    answer = [textwrap.fill(each.replace("\u00a0", " "), 100) for each in findings(subject)[:1]]
    lines = [aligned(rows), "", *answer]
    lines += [f"Note: {doubt}".replace("\u00a0", " ") for doubt in doubts(subject)]
    if result.convergence is not None and len(result.convergence):
        orders = result.convergence.groupby("solver", sort=False)["order"].first().dropna()
        if len(orders):
            fitted = ", ".join(f"{name} {order:.2f}" for name, order in orders.items())
            lines.append(f"Fitted orders: {fitted}")
    return "\n".join(lines)
