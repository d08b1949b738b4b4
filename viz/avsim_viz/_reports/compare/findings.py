"""The sentences with which the report opens. Each is computed from the solutions."""

import math
from collections.abc import Iterator

import numpy as np

from avsim._results import GRIP, PARTICLE, SURPLUS, Solution, by_reason, differences, greatest
from avsim_viz._reports.compare.curves import decays
from avsim_viz._reports.compare.doubts import doubts, flow_range, observer_error
from avsim_viz._reports.compare.subject import LOOKS, Subject
from avsim_viz._view import PERCENT, number
from avsim_viz._words import capital, listed

_COMFORT = 3.0  # m/s²
_FLOWING = 0.75  # Of the set speed.
_ROUNDING = 1e-11


def headlines(subject: Subject) -> Iterator[tuple[str, str]]:
    """Up to four numbers, each with what it is."""
    summary, view, run = subject.result.summary, subject.road, subject.result.run
    if run and run.collision:
        yield view.time.text(run.collision.time), "until the first collision"
    for each in subject.with_particles(subject.human[:1]) or subject.automated[:1]:
        if math.isfinite(flow := summary.loc[each.name, "mean_flow"]):
            doubt = f"; not firm: {span}" if (span := flow_range(subject, each)) else ""
            yield view.flow.text(flow), f"mean flow of {subject.traffic(each)}{doubt}"
    checks = [each for each in subject.automated if each.name != "nm2"]
    if subject.particles and checks:
        apart = PERCENT.text(summary.loc[checks[0].name, "density_l1"], 2)
        label = f"largest L1 difference of {subject.noun(checks[0].name)} from the vehicles"
        yield (
            apart,
            label + ", mostly due to the observer" * bool(observer_error(subject, checks[0])),
        )
    if subject.particles:
        peak = view.acceleration.text(summary.loc[PARTICLE, "peak_acceleration"])
        yield peak, f"peak acceleration of {subject.noun(PARTICLE)}"


def findings(subject: Subject) -> Iterator[str]:
    """What ended early, what the traffic does, how the methods agree, and what they keep."""
    for each in subject.result.solutions.values():
        if each.status == "collision":
            yield f"{each.cause} Their run ends there, and has no means over time."
        elif each.status == "failed":
            yield f"{LOOKS[each.name].label} could not finish. {each.cause}"
    of_traffic = (_observers, _course, _flows, doubts, _twins, _acceleration)
    for part in (*of_traffic, _agreement, _orders, _energy, _decay, _mass):
        yield from part(subject)
    if subject.scenario.road.layout.has_width:
        yield (
            "These vehicles drive abreast, so their fields are Edie's, over the whole width. No "
            "one-dimensional solver is a model of them: NM1, NM2 and the reduced model do not "
            "apply, and ARZ and LWR apply only as human traffic to set beside them."
        )
    for reason, names in by_reason(subject.result.skipped).items():
        yield f"Not run: {listed([subject.noun(name) for name in names])}. {reason}"


def _observers(subject: Subject) -> Iterator[str]:
    if subject.particles is None or subject.particles.midpoint is None:
        return
    seen, counted = (subject.particles.series[name] for name in ("mass", "vehicles"))
    if not np.any(seen > 0):
        yield "There are never two vehicles on the road, so there is no gap to give a density."
    elif np.any(seen > (1 + SURPLUS) * counted):
        row, unit = np.nanargmax(seen - counted), subject.road.mass
        yield (
            "The gaps are so uneven that the paper's observer overstates the density: it sees "
            f"{unit.text(seen[row])} where there are {unit.text(counted[row])}. That affects its "
            "fields and differences, but not the mean flow and speed, which are counted. "
            'Edie\'s fields, from `run.fields(observer="edie")`, hold every vehicle once.'
        )


def _course(subject: Subject) -> Iterator[str]:
    view = subject.road
    for each in subject.with_particles(subject.human[:1]) or subject.automated[:1]:
        clauses, end = [], _until_empty(subject, each)
        for series, words, quantity, extreme in (
            ("peak_density", "the greatest density", view.density, np.argmax),
            ("least_speed", "the least speed", view.speed, np.argmin),
        ):
            values = each.series[series][:end][np.isfinite(each.series[series][:end])]
            if not values.any():
                continue
            first, last, most = (quantity.text(values[at]) for at in (0, -1, extreme(values)))
            by_way = "" if most in (first, last) else f" by way of {most}"
            is_steady = first == last and not by_way
            course = f"stays at {first}" if is_steady else f"goes from {first}{by_way} to {last}"
            clauses.append(f"{words} {course}")
        if clauses:
            recovery = _recovery(subject, each)
            if end < each.reached:
                recovery = (
                    f" That is up to {_time(subject, end - 1)}, when the road empties.{recovery}"
                )
            yield f"For {subject.traffic(each)}, {', and '.join(clauses)}.{recovery}"


def _until_empty(subject: Subject, solution: Solution) -> int:
    """The number of times before the traffic has left, but for a last vehicle or a grid's tail."""
    vehicles = solution.series["vehicles"]
    rows = np.flatnonzero(vehicles >= min(1.5, greatest(vehicles) / 2))
    return int(rows[-1]) + 1 if subject.plan.has_exit and rows.size else subject.times.size


def _time(subject: Subject, row: int) -> str:
    return subject.road.time.text(subject.times[row])


def _recovery(subject: Subject, solution: Solution) -> str:
    """When slow traffic, if there was any, has cleared for good."""
    enough = _FLOWING * subject.scenario.controller.set_speed
    slow = np.flatnonzero(solution.series["least_speed"] < enough)
    if not slow.size or slow[-1] + 1 >= solution.reached or solution.status != "complete":
        return ""
    when = subject.moment(subject.times[slow[-1] + 1])
    return f" From {when} on, nobody is below {PERCENT.text(_FLOWING, 2)} of the set speed."


def _flows(subject: Subject) -> Iterator[str]:
    summary, view = subject.result.summary, subject.road
    pair = [*subject.with_particles(subject.automated)[:1], *subject.human[:1]]
    flows = [summary.loc[each.name, "mean_flow"] for each in pair]
    speeds = [summary.loc[each.name, "mean_speed"] for each in pair]
    parts = [
        f"{view.flow.text(flow)} at a mean speed of {view.speed.text(speed)} for "
        f"{subject.traffic(each)}"
        for each, flow, speed in zip(pair, flows, speeds, strict=True)
        if math.isfinite(flow)
    ]
    if parts:
        ratio = f": a ratio of {number(flows[0] / flows[1])}" if parts[1:] and flows[1] else ""
        where = "over the whole road" if subject.plan.filled else "between the traffic's ends"
        yield f"The mean flow {where} is {', and '.join(parts)}{ratio}."


def _twins(subject: Subject) -> Iterator[str]:
    if {"arz", "lwr"} <= subject.solved.keys():
        apart = differences(subject.solved["lwr"], subject.solved["arz"])
        if greatest(apart["density_l1"]) < 1e-6 and greatest(apart["speed_sup"]) < 1e-4:
            yield "ARZ and LWR coincide here: drivers start on their curve V(ρ), and stay on it."


def _agreement(subject: Subject) -> Iterator[str]:
    reference, view = subject.reference, subject.road
    if reference is None:
        return
    family = [*subject.automated, *(subject.human if subject.has_human_drivers else [])]
    roles = {
        "nm1": "NM1 solves the continuum model on a grid, and is an independent check.",
        "nm2": "NM2 is the particle system in other variables, so it is no independent check.",
        "reduced": "The reduced model is the continuum model's limit for a large friction.",
        "arz": "ARZ is the continuum limit of these drivers.",
    }
    for each in family:
        apart, role = each.series["density_l1"], roles.get(each.name, "")
        if not (role and np.isfinite(apart).any()):
            continue
        if each.name == "nm2" and reference.name == PARTICLE:
            sup = view.density.change("").text(greatest(each.series["density_sup"]), 2)
            if math.isfinite(greatest(each.series["density_sup"])):
                role += f" Their densities differ by at most {sup}."
            yield role
            continue
        row = int(np.flatnonzero(np.isfinite(apart))[-1])
        last, most = apart[row], greatest(apart)
        when = "the end"
        if row < subject.times.size - 1:
            when = f"{_time(subject, row)}, the last time at which they can be compared"
        sentence = (
            f"{role} Its density differs from that of "
            f"{subject.noun(reference.name)} by at most {PERCENT.text(most, 2)} in L1, and by "
            f"{PERCENT.text(last, 2)} at {when}"
        )
        if reference.midpoint:
            coarser = PERCENT.text(greatest(each.series["paper_density_l1"]), 2)
            sentence += f" (midpoint observer; at most {coarser} by the paper's)"
        yield sentence + "."


def _orders(subject: Subject) -> Iterator[str]:
    table = subject.result.convergence
    if table is None:
        return
    orders = table.groupby("solver", sort=False)["order"].first().dropna()
    names = {PARTICLE: "particles by the paper's observer"}
    names["particle-midpoint"] = "them by the midpoint observer"
    parts = [
        f"{order:.2f} for {names.get(name) or subject.noun(name)}" for name, order in orders.items()
    ]
    if parts:
        yield f"Under refinement the L1 error of density falls with an order of {listed(parts)}."


def _energy(subject: Subject) -> Iterator[str]:
    for each in subject.having("energy")[:1]:
        values, unit = each.series["energy"], subject.road.energy
        values = values[np.isfinite(values)]
        scale = each.series["mass"][0] * subject.scenario.controller.set_speed**2
        if values.size < 2 or values.max() <= 1e-14 * scale:
            continue
        rise, name = np.diff(values).max(), subject.scenario.road.layout.energy
        course = "and never rises between two samples"
        if rise > _ROUNDING * values.max():
            course = f"and rises by up to {unit.text(rise, 2)} between two samples"
            if _may_gain_energy(subject):
                course += ", as it may when vehicles differ, are disturbed or are imperfect"
        yield (
            f"The energy {name} of {subject.noun(each.name)} goes from {unit.text(values[0])} to "
            f"{unit.text(values[-1])}, {course}."
        )


def _may_gain_energy(subject: Subject) -> bool:
    scenario, run = subject.scenario, subject.result.run
    is_ideal = scenario.imperfections.is_off and scenario.controller.rear_weight == 1
    return bool(scenario.events or not is_ideal or (run and np.ptp(run.frame(0).set_speed) > 0))


def _decay(subject: Subject) -> Iterator[str]:
    if not decays(subject):
        return
    friction, parts = subject.scenario.controller.friction, []
    rows = subject.times <= min(subject.plan.decay_ends, 2 / friction) * (1 + 1e-9)
    for each in subject.having("functional"):
        values = each.series["functional"][rows]
        if values.size > 1 and np.all(values > 0):
            rate = -np.polyfit(subject.times[rows], np.log(values), 1)[0]
            parts.append(f"{number(rate / (2 * friction), 4)} for {subject.noun(each.name)}")
    if parts:
        is_built_in = subject.particles and subject.particles.scheme == "fast form"
        caveat = " The particles' integrator has this decay built in, so for them it is no check."
        yield (
            "Wₙ must decay at the rate 2σ. Its fitted rate at the start, as a multiple of that, is "
            f"{listed(parts)}.{caveat if is_built_in else ''}"
        )


def _mass(subject: Subject) -> Iterator[str]:
    errors = subject.result.summary["mass_error"].dropna()
    if len(errors):
        names = capital(listed([subject.noun(name) for name in errors.index]))
        verb = "keep" if len(errors) > 1 else "keeps"
        yield f"{names} {verb} the number of vehicles to a relative {number(errors.max(), 1)}."


def _acceleration(subject: Subject) -> Iterator[str]:
    if subject.particles is None:
        return
    series, view = subject.particles.series["peak_acceleration"], subject.road
    peak = subject.result.summary.loc[PARTICLE, "peak_acceleration"]
    if not math.isfinite(peak):
        return
    sentence = (
        f"The peak acceleration of {subject.noun(PARTICLE)} is {view.acceleration.text(peak)}."
    )
    if subject.result.run and subject.result.run.mass < 0.95:
        sentence += " At a sharp front it grows with their number, so it is not that of a vehicle."
    elif peak > GRIP and not subject.scenario.scales:
        sentence += " No road vehicle can do that: [imperfections] can limit it."
    harsh = np.flatnonzero(series > _COMFORT)
    if harsh.size and not subject.scenario.scales:
        calm = min(harsh[-1] + 1, subject.particles.reached - 1)
        if calm > harsh[-1]:
            when = subject.moment(subject.times[calm])
            sentence += f" In every sample from {when} on, it is under {_COMFORT:g}\u00a0m/s²."
    yield sentence
