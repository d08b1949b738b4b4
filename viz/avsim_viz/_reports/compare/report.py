"""The report of a comparison: its sections, with their prose and captions."""

from avsim import Comparison
from avsim._results import METHODS, OUTER_SHARE, PARTICLE, THRESHOLDS, by_reason
from avsim_viz._reports.compare import curves, findings, pictures, tables
from avsim_viz._reports.compare.subject import LOOKS, Subject
from avsim_viz._reports.page import PAPER, Report
from avsim_viz._words import NO_CURVE, capital, listed

_INNER = f"the stretch that holds the middle {100 - 200 * OUTER_SHARE:.0f} % of the vehicles"
_PARTICLES = "the scenario's own vehicles, each under its controller."


def build(result: Comparison) -> Report:
    """The page, with the files beside it."""
    subject = Subject(result)
    report = Report(result.scenario.title or "A comparison of methods", _subtitle(subject))
    report.files |= {"fields.nc": result.fields, "history.csv": result.history}
    for value, label in findings.headlines(subject):
        report.headline(value, label)
    report.findings(*findings.findings(subject))
    _caveats(report, subject)
    sections = (_traffic, _profiles, _measures, _agreement, _conservation, _refinement)
    for section in sections if subject.solved else ():
        section(report, subject)
    _methods(report, subject)
    _repeat(report, result)
    return report


def _subtitle(subject: Subject) -> str:
    scenario, view = subject.scenario, subject.road
    length = f" of {view.position.text(scenario.road.length)}" if scenario.road.length else ""
    road = f"a ring{length}" if scenario.road.ring else f"an open road{length}"
    span = f"{view.time(scenario.duration):.4g} {view.time.unit or 'units of time'}"
    names = listed([subject.noun(name) for name in subject.result.solutions])
    units = ". All values are dimensionless, and speed is w = v/v* − 1" if scenario.scales else ""
    return f"{capital(names)} on {road}, over {span}{units}."


def _caveats(report: Report, subject: Subject) -> None:
    scenario = subject.scenario
    if scenario.has_speed_limit:
        sensing = (
            "Its flows assume perfect, instant sensing, and are no forecast of a road's capacity."
            if scenario.imperfections.is_off
            else "Its flows assume perfect, instant sensing but for the scenario's [imperfections]."
        )
        report.note(f"{NO_CURVE} {sensing}")
    if subject.human and "arz" not in scenario.model_fields_set:
        arz = scenario.arz
        report.note(
            "The scenario has no `[arz]` table, so the human drivers follow the default curve for "
            f"one lane: a free speed of {3.6 * arz.free_speed:.4g} km/h, and the greatest flow at "
            f"{1e3 * arz.critical_density:.4g} veh/km."
        )


def _observed(subject: Subject) -> str:
    if subject.scenario.road.layout.has_width:
        plan = subject.plan
        return (
            f"The vehicles' fields are Edie's, in boxes of {plan.cell:.3g} m and "
            f"{plan.times[1]:.3g} s that span the road's width."
        )
    return f"{subject.label(PARTICLE)} are seen through the paper's observer."


def _traffic(report: Report, subject: Subject) -> None:
    report.section("The traffic in space and time")
    notes = "Grey is an empty road, or a time that a method did not reach."
    notes += f" {_observed(subject)}" if subject.particles else ""
    if subject.human or not subject.automated:
        shown = subject.with_particles(subject.human)
        human = ", beside human drivers from the same start" if subject.particles else ""
        caption = f"The traffic on the road{human if subject.human else ''}. {notes}"
        report.figure("space-time", caption, pictures.space_time, subject, shown, subject.road)
    if subject.automated:
        shown = subject.with_particles(subject.automated)
        frame = ", seen from a frame that moves at the set speed" if subject.plan.drift else ""
        scale = " The scale of speed is logarithmic either side of 0." * bool(subject.plan.drift)
        caption = f"The automated vehicles by each method{frame}.{scale} {notes}"
        report.figure(
            "space-time-automated", caption, pictures.space_time, subject, shown, subject.moving
        )
    run = subject.result.run
    if run and run.times.size > 1 and len(run.trajectories):
        caption = f"Trajectories of {subject.noun(PARTICLE)}, coloured by speed."
        caption += " Where there are many, an evenly spaced choice is drawn."
        report.figure("trajectories", caption, pictures.trajectories, subject, run)
        if run.road.layout.has_width:
            caption = "How the vehicles' centres use the road's width, over the whole run."
            report.figure("cross-section", caption, pictures.cross_section, subject, run)


def _profiles(report: Report, subject: Subject) -> None:
    report.section("Profiles")
    if subject.particles and subject.particles.midpoint:
        report.text(
            "An observer turns particles into fields. The paper's, (2.48)-(2.54), puts each gap's "
            "density at its rear vehicle, which is first order in the spacing. The midpoint "
            "observer puts it at the gap's middle, which is second order where traffic is smooth."
        )
    if subject.automated or not subject.human:
        shown = subject.with_observers(subject.with_particles(subject.automated))
        caption = "Density and speed as means over cells. Each time has its own scale of speed."
        report.figure("profiles", caption, pictures.profiles, subject, shown, subject.moving)
    if subject.human:
        shown = subject.with_particles(subject.human)
        shown = shown if subject.automated else subject.with_observers(shown)
        caption = "Human drivers on the road at four times, as means over cells."
        report.figure("profiles-human", caption, pictures.profiles, subject, shown, subject.road)


def _measures(report: Report, subject: Subject) -> None:
    report.section("Flow, speed and acceleration")
    caption = (
        "What each method says of the traffic. The mean speed is all distance over all time. "
        "The vehicles' peak acceleration is taken over every step of their integrator."
    )
    report.table(tables.results(subject), "results", caption)
    caption = (
        f"The extremes over the road, and the flow. {_flow_rule(subject)} The acceleration is the "
        f"greatest in each of {curves.PEAK_SPANS} spans. On a grid it is set by the cell wherever "
        "there is a sharp front, and is not found at all on a road with speed zones."
    )
    report.figure("extremes", caption, curves.extremes, subject)
    if subject.having("accounted") and not subject.plan.filled:
        threshold = subject.road.density.text(THRESHOLDS["flow"], 1)
        caption = (
            "The mean flow divides by the length of the traffic, so on a grid it depends on the "
            f"density above which a cell counts as occupied. This report uses {threshold}. "
            "The traffic of particles ends at the outermost one, so it leaves out a thin tail."
        )
        report.table(tables.thresholds(subject), "mean-flow", caption)


def _flow_rule(subject: Subject) -> str:
    if subject.plan.filled:
        return "The flow is the mean of ρv over the whole road."
    is_weighted = subject.plan.has_exit or subject.scenario.road.layout.has_width
    mean = "weights each time by the traffic's length" if is_weighted else "is (4.18)"
    return f"The flow is the mean of ρv between the traffic's ends, and its mean over time {mean}."


def _agreement(report: Report, subject: Subject) -> None:
    reference = subject.reference
    if reference is None or not subject.having("density_l1"):
        return
    where = (
        "All four are over the whole ring."
        if subject.scenario.road.ring
        else f"The first includes the traffic's two ends, which no observer places exactly. The "
        f"other three are over {_INNER}."
    )
    most = "greatest number of " if subject.plan.has_exit else ""
    report.section(
        "Differences between the methods",
        f"Each method is compared with {subject.noun(reference.name)} by its means over cells of "
        f"{subject.plan.cell:.3g} m. The L1 difference of density is an integral over the whole "
        f"road, as a share of the {most}vehicles, and that of speed is a mean. {where}",
    )
    caption = f"L1 and sup differences from {subject.noun(reference.name)} over time."
    if subject.human and not subject.has_human_drivers:
        caption += " Human drivers follow another model, so their difference is no error."
    report.figure("differences", caption, curves.differences, subject, reference)
    caption = "The largest of each difference over time."
    if "reduced" in subject.solved:
        caption += " The reduced model does not take the starting speeds, so it differs at once."
    report.table(tables.differences(subject, reference), "differences", caption)


def _conservation(report: Report, subject: Subject) -> None:
    report.section("Mass and energy" if subject.having("energy") else "Mass")
    caption = "The vehicles in each method's fields."
    if subject.particles and subject.particles.midpoint:
        caption += (
            " No particle is ever lost, but an observer's profile holds their mass only roughly."
        )
    if subject.having("accounted"):
        caption += " Right: the grid methods' error, which allows for those that enter and leave."
    report.figure("mass", caption, curves.mass, subject)
    if not subject.having("energy"):
        report.text("The energies are defined for automated vehicles alone, on a uniform road.")
        return
    if subject.scenario.road.layout.has_width:
        caption = "The energy H. It cannot rise if all vehicles are perfect and share a set speed."
    else:
        caption = (
            "The energies (2.43) and (2.44), and on a grid (2.22) and (2.23). For perfect, "
            "undisturbed vehicles with one set speed, Eₙ cannot rise and Wₙ decays as exp(−2σt)."
        )
        if subject.having("functional") and "nm1" in subject.solved:
            caption += " NM1's W can level off at the error of its discretisation."
        caption += " The reduced model's W is 0 by definition." * ("reduced" in subject.solved)
    report.figure("energies", caption, curves.energies, subject)


def _refinement(report: Report, subject: Subject) -> None:
    refinement = subject.result.refinement
    if refinement is None:
        return
    where = "the ring" if subject.scenario.road.ring else _INNER
    report.section(
        "Refinement",
        "Each method is run with more and more cells or particles across the starting traffic, and "
        f"measured against a far finer solution of its own model, over {where}. NM1 and NM2 are "
        "measured against particles, and NM2 is seen through the midpoint observer. Errors are "
        f"means over {refinement.times.size} times, and each order is a least-squares slope. "
        "A shock, a sharp front, or a start that varies from cell to cell holds the order below "
        "that of the scheme.",
    )
    report.bullets(
        *(
            f"Not refined in full: {listed([LOOKS[name].label for name in names])}. {reason}"
            for reason, names in by_reason(refinement.left_out).items()
        )
    )
    if refinement.levels:
        caption = "The L1 error of density, as a share of the vehicles, with the fitted orders."
        report.figure("convergence", caption, curves.convergence, subject, refinement)
        caption = "The errors at each resolution. The local order is from the row above."
        report.table(tables.convergence(subject), "convergence", caption)


def _methods(report: Report, subject: Subject) -> None:
    report.section(
        "The methods and their cost",
        f"The paper, whose equation numbers are used here, is {PAPER}.",
    )
    about = {name: method.description for name, method in METHODS.items()} | {PARTICLE: _PARTICLES}
    report.bullets(
        *(
            " ".join([f"{subject.label(name)} (`{name}`): {about[name]}", *solution.notes])
            for name, solution in subject.result.solutions.items()
        )
    )
    if len(subject.solved) > 1:
        caption = "Each method's mean flow, and its computing time without compiling or output."
        report.figure("flow-and-cost", caption, curves.flow_and_cost, subject)
    caption = "Resolution and work. The times are of one run, on the machine that made this report."
    report.table(tables.costs(subject), "cost", caption)


def _repeat(report: Report, result: Comparison) -> None:
    command = ["avsim", "compare", "compared.toml"]
    command += ["--methods", ",".join(result.named)] if result.named else []
    command += ["--refine"] if result.refinement else []
    report.repeat([*command, "--out", "again"], scenario=result.scenario, name="compared.toml")
    report.text(
        "Beside this page, `compared.toml` is the scenario with every default written out, "
        "`fields.nc` holds each method's fields, and `history.csv` its numbers over time, in SI."
    )
