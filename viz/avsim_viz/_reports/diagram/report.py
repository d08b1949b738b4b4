"""The page: its sections and captions."""

from avsim import Diagram
from avsim._results import diagram_cases
from avsim_viz._reports.diagram import figures
from avsim_viz._reports.diagram.findings import caveats, density_text, findings, scope
from avsim_viz._reports.page import SCENARIO, Report
from avsim_viz._view import headed
from avsim_viz._words import listed

_COLUMNS = {
    "case": "Case",
    "density": "Density [veh/km]",
    "status": "Status",
    "flow": "Flow [veh/h]",
    "speed": "Speed [km/h]",
    "drift": "Drift [%]",
    "least_speed": "Least speed [km/h]",
    "greatest_speed": "Greatest speed [km/h]",
    "rms_acceleration": "RMS acceleration [m/s²]",
    "least_gap": "Least gap [m]",
    "peak_acceleration": "Peak acceleration [m/s²]",
    "collision_time": "Collision at [s]",
}
_CAPACITIES = {
    "case": "Case",
    "capacity": "Capacity [veh/h]",
    "capacity_low": "Lowest seed [veh/h]",
    "capacity_high": "Highest seed [veh/h]",
    "flow": "Greatest flow [veh/h]",
    "density": "At [veh/km]",
    "breaks_at": "First collision or failure [veh/km]",
}


def build(diagram: Diagram) -> Report:
    """The page, with the files beside it."""
    points, looks = diagram.points, figures.looks_of(diagram)
    report = Report("Fundamental diagram", diagram.scenario.title)
    report.findings(*findings(diagram))
    report.section("Flow and speed against density")
    report.figure("diagram", _caption(diagram), figures.curves, diagram, looks)
    for caveat in caveats(diagram):
        report.note(caveat)
    caption = (
        f"Flows and densities {scope(diagram)}. The greatest flow is a capacity only where the "
        "curve has a peak: a lighter ring carries less, and a denser one clearly less. The true "
        "peak may lie between the densities that were tried."
    )
    has_seeds = points["seed"].nunique() > 1
    shown = {key: text for key, text in _CAPACITIES.items() if has_seeds or "seed" not in text}
    report.table(headed(diagram.capacities, shown), "capacities", caption)
    if len(table := figures.share_table(diagram)) > 1:
        caption = "Capacity as another controller is mixed in. A mix with no peak has no point."
        report.figure("shares", caption, figures.shares, table)
    caption = "How the rings ended, and how calm the complete ones were in their second half."
    report.figure("outcomes", caption, figures.outcomes, diagram, looks)

    report.section("How it was measured", _method(diagram), *_conditions(diagram))
    more = {"seed": "Seed"} if has_seeds else {}
    more |= {"guard_share": "Guard acted [%]"} if diagram.scenario.guard.enabled else {}
    # In calm traffic these two are the solver's rounding.
    rounded = {_COLUMNS["drift"]: 3, _COLUMNS["rms_acceleration"]: 3}
    caption = (
        "Every ring. Drift is the change of flow from the third quarter of the time to the last. "
        "The least gap and the peak are over the whole time, and the rest over its second half."
    )
    report.table(headed(points, _COLUMNS | more).round(rounded), "points", caption, most_rows=14)
    remarks = points[points["remark"] != ""].groupby(["case", "status"], sort=False).head(1)
    report.bullets(
        *(f"{row.case}, {density_text(row.density)}: {row.remark}" for row in remarks.itertuples())
    )
    command = ["avsim", "diagram", SCENARIO, "--out", "again", *diagram.options]
    report.repeat(command, scenario=diagram.scenario)
    return report


def _caption(diagram: Diagram) -> str:
    seeds = diagram.points["seed"].nunique()
    text = "Each point is one ring."
    if seeds > 1:
        text = f"Each point is the mean of {seeds} rings. The band spans the lowest to the highest."
    if len(diagram.curves):
        text += (
            f" Solid lines are the exact steady states of {listed(diagram.curves.case.unique())}."
        )
    if diagram.points["status"].isin(["collision", "failed"]).any():
        text += " A cross near the axis marks a collision or a failure."
    return text


def _method(diagram: Diagram) -> str:
    scenario = diagram.scenario
    size = f"has {diagram.vehicles} vehicles a lane"
    if not diagram.vehicles:
        size = f"is about {scenario.road.ring or 1000:,.0f} m long"
    text = (
        f"Each ring {size}, and runs for {diagram.duration:g} s. Its flow is the distance that all "
        "vehicles cover in the second half of that time, divided by that time and by the ring's "
        "length (Edie's definition)."
    )
    moving = [case for case in diagram.cases if not diagram_cases.starts_at_rest(case.scenario)]
    if len(moving) < len(diagram.cases):
        but = f", but for {listed(case.name for case in moving)}" if moving else ""
        text += f" The vehicles start from rest{but}."
    if moving:
        text += (
            f" Where they start in motion, one brakes at {diagram_cases.BRAKING:g} m/s² for "
            f"{diagram_cases.BRAKING_TIME:g} s. A ring that survives this may not survive worse."
        )
    if any(case.scenario.road.layout.has_width for case in moving):
        text += (
            " Lane-free vehicles start at their own set speeds, not in a steady state, so a ring "
            "that ends within seconds has not survived its start."
        )
    if diagram.lanes > 1 and diagram.per == "lane":
        text += f" The road would hold {diagram.lanes} lanes, so its figures are divided by that."
    elif diagram.lanes > 1 and any(case.scenario.road.layout.keeps_order for case in diagram.cases):
        text += f" Traffic in single file is counted {diagram.lanes} times, once for each lane."
    return text


def _conditions(diagram: Diagram) -> list[str]:
    """The assumptions on which the figures rest."""
    scenario, faults = diagram.scenario, diagram.scenario.imperfections
    if diagram.per == "lane":
        limits = diagram_cases.limits_of(scenario)
        text = (
            f"Where a case names limits, they are {limits['max_acceleration']:g} m/s² in "
            f"acceleration and {limits['max_deceleration']:g} m/s² in braking."
        )
        return [text] * bool(diagram.points["case"].str.contains("limits").any())
    facts = [f"a road of {scenario.road.width:g} m"]
    facts += [f"a control period of {faults.sampling_period:g} s"] * bool(faults.sampling_period)
    facts.append(f"a delay of {faults.delay:g} s" if faults.delay else "no delay")
    for key, words in (
        ("max_acceleration", "acceleration"),
        ("max_deceleration", "braking"),
        ("max_lateral_acceleration", "lateral acceleration"),
    ):
        facts += [f"{words} of up to {value:g} m/s²" for value in [getattr(faults, key)] if value]
    guard = f"the guard, with a time gap of {scenario.guard.time_gap:g} s"
    facts.append(guard if scenario.guard.enabled else "no guard")
    tables = {spec.table for case in diagram.cases for spec in case.scenario.specs if spec.gains}
    for table in sorted(tables):
        if time_gap := getattr(getattr(scenario, table), "time_gap", None):
            facts.append(f"`{table}.time_gap` of {time_gap:g} s")
    return [f"Unless a case's name says otherwise, the figures rest on {listed(facts)}."]
