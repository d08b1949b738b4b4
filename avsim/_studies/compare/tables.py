"""A comparison's solutions as pandas and xarray objects, in SI."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from avsim._arrays import Floats
from avsim._observe.dataset import field_dataset
from avsim._observe.metrics import greatest, least
from avsim._studies.compare.differences import NORMS
from avsim._studies.compare.measurements import Measurements
from avsim._studies.compare.refinement import Refinement, fitted_order
from avsim._studies.compare.solution import PARTICLE, Solution
from avsim._studies.compare.strip import cells_of

_SERIES = (
    *("mass", "flow", "peak_density", "least_speed", "mean_speed", "greatest_speed"),
    *("peak_acceleration", "energy", "functional", *NORMS, "spread", "unchanged_l1"),
    *("entered", "left", "waiting", "queue"),
)


def fields_of(solutions: dict[str, Solution]) -> xr.Dataset:
    """The fields over (solver, time, x), and the particles' by the midpoint observer too."""
    plan = next(iter(solutions.values())).plan
    midpoint = solutions[PARTICLE].midpoint if PARTICLE in solutions else None
    every = [*solutions.values(), *([midpoint] if midpoint else [])]
    cells = cells_of([row for solution in every for row in solution.raw.rows])
    edges = np.arange(cells.start, cells.stop + 1, dtype=float) * plan.road_cell

    def labelled(solution: Solution) -> xr.Dataset:
        return field_dataset(plan.times[plan.saved], edges, *solution.raw.dense(plan.saved, cells))

    fields = xr.concat([labelled(solution) for solution in solutions.values()], "solver")
    fields = fields.assign_coords(solver=list(solutions))
    if midpoint:
        other = labelled(midpoint)
        fields = fields.assign(midpoint_density=other.density, midpoint_speed=other.speed)
    if PARTICLE in solutions and (seeds := solutions[PARTICLE].seeds):
        single = xr.concat([labelled(run)[["density", "speed"]] for run in seeds], "seed")
        spread = single.std("seed", ddof=1, skipna=False, keep_attrs=True)
        fields = fields.assign(density_spread=spread.density, speed_spread=spread.speed)
    return fields.assign_attrs(observer=plan.observer, smoothing=plan.smoothing)


def history_of(solutions: dict[str, Solution]) -> pd.DataFrame:
    """A row for each method and time that it reached."""
    tables = [
        pd.DataFrame(
            {"solver": name, "time": solution.plan.times}
            | {key: solution.series[key] for key in _SERIES}
        ).head(solution.reached)
        for name, solution in solutions.items()
    ]
    return pd.concat(tables, ignore_index=True)


def summary_of(solutions: Mapping[Any, Solution]) -> pd.DataFrame:
    """A row for each method."""
    rows = {
        name: {
            "status": solution.status,
            "mean_flow": solution.mean_flow(),
            "mean_speed": _mean_speed(solution),
            "least_speed": least(solution.series["least_speed"]),
            "peak_density": greatest(solution.series["peak_density"]),
            "peak_acceleration": greatest(
                np.append(solution.series["peak_acceleration"], solution.peak_acceleration)
            ),
            **solution.service,
            "queue": greatest(solution.series["queue"]),
            "waiting": greatest(solution.series["waiting"]),
            "mass_error": greatest(mass_errors(solution)),
            **{
                norm: greatest(solution.series[norm]) for norm in (*NORMS, "spread", "unchanged_l1")
            },
            **solution.facts,
        }
        for name, solution in solutions.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("solver")


def mass_errors(solution: Solution) -> Floats:
    """A grid method's vehicles gained or lost by each time, as a share of the most on the road."""
    accounted = solution.series["accounted"]
    return np.abs(accounted - accounted[0]) / (greatest(solution.series["mass"]) or math.nan)


def laws_of(measured: Measurements) -> pd.DataFrame | None:
    """A row for each measured density, under each friction and viscosity gain."""
    tables = [
        pd.DataFrame({"friction": friction, "viscosity_gain": gain} | vars(stress))
        for (friction, gain), stress in measured.stresses.items()
    ]
    return pd.concat(tables, ignore_index=True) if tables else None


def curves_of(measured: Measurements) -> pd.DataFrame | None:
    """A row for each density at which a speed is known, under each speed limit and width."""
    tables = [
        pd.DataFrame(
            {"speed_limit": limit, "width": width, "source": own.source, "density": own.density}
            | {"speed": own.speed, "flow": own.density * own.speed}
        )
        for (limit, width), own in measured.curves.items()
    ]
    return pd.concat(tables, ignore_index=True) if tables else None


def convergence_of(refinement: Refinement) -> pd.DataFrame:
    """A row for each method and resolution, with errors as means over time."""
    columns = ["solver", "count", "seconds", "density_l1", "density_sup"]
    rows = [
        (method, count, seconds, pd.Series(l1).mean(), pd.Series(sup).mean())
        for method, count, seconds, l1, sup in refinement.levels
    ]
    table = pd.DataFrame(rows, columns=columns).assign(order=math.nan)
    for _, own in table.groupby("solver"):
        order = fitted_order(own["count"].to_numpy(float), own["density_l1"].to_numpy(float))
        table.loc[own.index, "order"] = order
    ranks = table["solver"].map({name: rank for rank, name in enumerate(table["solver"].unique())})
    return table.iloc[np.argsort(ranks.to_numpy(), kind="stable")].reset_index(drop=True)


def _mean_speed(solution: Solution) -> float:
    """All distance travelled over all time on the road."""
    if solution.reached < solution.plan.times.size:
        return math.nan
    times, speed = solution.plan.times, solution.series["mean_speed"]
    mass = np.where(np.isfinite(speed), solution.series["vehicles"], 0.0)
    spent = np.trapezoid(mass, times)
    return float(np.trapezoid(mass * np.nan_to_num(speed), times) / spent) if spent else math.nan
