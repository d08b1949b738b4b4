"""A linear analysis in sentences, for the terminal and the report."""

import math
import textwrap
from typing import TYPE_CHECKING

from avsim._micro.single_file.uniform import Flow
from avsim._micro.single_file.waves import LONGEST_DELAY
from avsim._scenario.schema import Scenario

if TYPE_CHECKING:
    from avsim._studies.stability.study import Stability


def summary_text(result: "Stability") -> str:
    """The verdicts, and what they leave out."""
    rows = verdicts(result)
    width = max(map(len, rows))
    lines = [f"{result.scenario.title or 'Stability'}: {result.scenario.controller.kind}"]
    lines += [f"  {label:{width}}  {text}" for label, text in rows.items()]
    return "\n".join(lines + [textwrap.fill(f"Note: {note}", 100) for note in result.notes])


def verdicts(result: "Stability") -> dict[str, str]:
    """Each result under its label."""
    faults = {"sampling period": result.period, "delay": result.delay, "lag": result.lag}
    acting = ", ".join(f"{name} {value:g} s" for name, value in faults.items() if value)
    flow = f"{1e3 * result.density:.4g} veh/km at {3.6 * result.speed:.4g} km/h"
    return {
        "uniform flow": f"{flow}, {3600 * result.density * result.speed:.0f} veh/h",
        "imperfections": acting or "no sampling, delay or lag",
        f"ring of {result.count}": _ring(result),
        "long string": _string(result),
        "delay margin": f"{margin_text(result.delay_margin)} on the ring, "
        f"{margin_text(result.string_delay_margin)} for string stability",
    }


def margin_text(margin: float) -> str:
    """A delay margin, which may be 0 or infinite."""
    if math.isinf(margin):
        return f"over {LONGEST_DELAY:g} s"
    return f"{margin:.3g} s" if margin else "none"


def _ring(result: "Stability") -> str:
    rate, mode = result.growth_rate, int(result.growth_by_mode.argmax())
    if rate > 0:
        return f"unstable: mode {mode} doubles in {math.log(2) / rate:.3g} s (rate {rate:.3g} 1/s)"
    if rate < 0:
        time = math.log(2) / -rate
        return f"stable: the slowest mode, {mode}, halves in {time:.3g} s (rate {rate:.3g} 1/s)"
    return "neutral: nothing grows, but some disturbances stay"


def _string(result: "Stability") -> str:
    if result.is_string_stable:
        return "string stable: no swing grows from one vehicle to the next"
    if result.has_steady_response and result.peak_frequency and result.peak_gain > 1:
        return (
            f"string unstable: a swing of period {1 / result.peak_frequency:.3g} s grows by "
            f"{100 * (result.peak_gain - 1):.3g} % with each vehicle"
        )
    return "unstable: disturbances grow of themselves"


def caveats(
    scenario: Scenario, flow: Flow, present: set[str], is_varied: bool, is_unsteady: bool
) -> list[str]:
    """Where the analysis and a run of this scenario differ."""
    kind, faults, slopes = scenario.controller.kind, scenario.imperfections, flow.slopes
    others = ", ".join(sorted(present - {kind}))
    has_more = faults.acts_on(kind) and any(
        (
            faults.max_acceleration,
            faults.max_deceleration,
            faults.position_noise,
            faults.speed_noise,
        )
    )
    notes = {
        f"Every vehicle is taken to be {kind}; the scenario also has {others}. Set "
        "controller.kind to analyse another, and sweep the mix to see them together.": others,
        "Every vehicle is taken to have the mean length and the controller's set speed.": is_varied,
        "The guard is left out: this holds while it does not act.": scenario.guard.enabled,
        "Speed zones are left out.": scenario.road.zones,
        "Acceleration limits and noise are left out: this holds for small swings.": has_more,
        "The controller depends on position or time. This holds at x = 0 and t = 0.": is_unsteady,
        "At this density the vehicles do not react to each other. Give a higher one.": (
            not any(slopes[1:])
        ),
        "The law stiffens as gaps close, so traffic tolerates less delay in a large disturbance. "
        "Repeat this analysis at the highest density that the disturbance reaches.": (
            scenario.spec.has_forces and any(slopes[1:])
        ),
        "On an open road the pressure spreads a platoon from its ends, so its flow is uniform only "
        "for a while. The last vehicle is analysed as if a steady push held it.": (
            scenario.spec.has_forces and not scenario.road.ring and slopes.distance_behind
        ),
    }
    return [note for note, applies in notes.items() if applies]
