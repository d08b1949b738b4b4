"""The reproduction's account of the paper's section 4.1."""

import numpy as np
import pandas as pd

from avsim import Reproduction
from avsim._results import MIDPOINT
from avsim._results import paper_settings as settings
from avsim_viz._reports.compare.subject import LOOKS
from avsim_viz._reports.page import Report
from avsim_viz._reports.paper.parts import add_costs, add_figures, curve, listed
from avsim_viz._view import number

_NAMES = {name: look.label for name, look in LOOKS.items()} | {MIDPOINT: "Particles (midpoint)"}
_STRETCH = "{:g} ≤ x ≤ {:g}".format(*settings.STRETCH)


def add_academic_example(report: Report, result: Reproduction) -> None:
    """Figures 1 to 12 and Table 6."""
    _particles(report, result)
    _methods(report, result)
    _decay(report, result)
    _costs(report, result)
    _reduced(report, result)


def _particles(report: Report, result: Reproduction) -> None:
    peaks = [curve(result, 1, "density", t).max() for t in ("0", "33", "3300")]
    report.section(
        "The academic example",
        "Section 4.1, in dimensionless variables. Unless a curve says otherwise, the settings are "
        "the paper's: 225 particles with Euler-Heun at a tolerance of 10⁻⁴, NM2 likewise, and "
        "δx = 0.0178, δt = 0.0033 for NM1 and the reduced model. The fast form is avsim's own "
        "implicit solver of the particles' equations.",
        "The hump spreads towards ρ = 1, but slowly, because viscosity and pressure vanish there. "
        f"Its top is at {listed(peaks, 4)} for t = 0, 33 and 3300. So the paper's run of 33 time "
        "units ends far from equilibrium, and with two sharp fronts.",
    )
    captions = {
        1: "Density and speed of the particle method, by the paper's observer. The tolerance is "
        "10⁻⁸, since 10⁻⁴ leaves a ripple in w. The two times after t = 33 are by the fast form.",
        2: "The mechanical energy Eₙ of (2.43).",
        3: "The functional Wₙ of (2.44), from positions and speeds. It falls until it meets the "
        "integrator's error, and then wanders at a level that the tolerance sets.",
    }
    add_figures(report, result, captions)


def _methods(report: Report, result: Reproduction) -> None:
    paper, midpoint = (
        curve(result, 6, "start", f"{name} nm1")[-1] for name in ("particle", "particle-midpoint")
    )
    later = (
        "grows, where the paper has it fall: fronts form that are narrower than a cell or a gap, "
        "and no two methods draw them alike"
        if curve(result, 6, "whole", "particle nm1")[-1] > paper
        else "falls, as in the paper"
    )
    report.section(
        "Particles against NM1 and NM2",
        "NM2 is the particle system in other variables. The two differ only by the error of "
        "integration and by the observer, so their agreement is no independent check. NM1 is one.",
        "The paper's observer (2.48) puts a gap's density at its rear vehicle, half a gap from "
        f"where it belongs. That alone sets the early distance from NM1, {number(paper, 2)}. With "
        f"the density at the gap's midpoint, the same run is {number(midpoint, 2)} from NM1. Later "
        f"the sup norm {later}. Table C gives the L1 norm too.",
    )
    captions = {
        4: "Differences in Eₙ. NM1's is the integral (2.22) on its grid.",
        5: "Differences in Wₙ. NM1's is the integral (2.23) on its grid.",
        6: f"Sup norm of the differences in density, on {_STRETCH}, with both observers.",
        7: f"Sup norm of the differences in speed, on {_STRETCH}.",
    }
    add_figures(report, result, captions)
    found = result.tables["distances"].copy()
    found["pair"] = [" − ".join(_NAMES[name] for name in pair.split()) for pair in found["pair"]]
    found.columns = pd.Index(["Difference", "t", "ρ, sup", "ρ, L1", "w, sup", "w, L1"])
    caption = f"Distances between the methods on {_STRETCH}, early and at the end."
    report.table(found, "distances", caption, digits=2, label="C")


def _decay(report: Report, result: Reproduction) -> None:
    decades = result.tables["academic-decay"].set_index("method")["decades"]
    report.section(
        "The decay of Wₙ",
        "Wₙ(t) = Wₙ(0) exp(−2σt) holds exactly for the particle system, and so for NM2. How far a "
        "run follows it measures the integrator, not the method. At the paper's tolerance the "
        f"particles stay within a factor of 2 of it for {decades['particle']:.1f} decades and NM2 "
        f"for {decades['nm2']:.1f}; at 10⁻⁸, for {decades['particle-tight']:.1f} and "
        f"{decades['nm2-tight']:.1f}. NM1 does so for {decades['nm1']:.1f} decades: its implicit "
        "friction decays by 1/(1 + σδt) in a step, a little too slowly from the start. The paper "
        "finds the particles closest of the three.",
    )
    captions = {
        8: "Wₙ of each method, and its exact decay.",
        9: "The same on a logarithmic scale, and for longer.",
    }
    add_figures(report, result, captions)


def _costs(report: Report, result: Reproduction) -> None:
    steps = result.tables["table-6"]["steps"]
    report.section(
        "CPU time of the academic example",
        "The paper timed MATLAB R2021a on an i7-7700HQ, and avsim times compiled code on the "
        "machine that made this report. Only the ratios within a column can be compared. Here the "
        f"particles and NM2 take {steps[0]} and {steps[2]} steps, as they solve the same equations "
        "at the same stability limit. The paper's wide gap between them, and NM2's failure at "
        "10⁻⁸, do not appear; they may belong to its implementation.",
    )
    add_costs(report, result, "6", "CPU time to t = 33, without compilation.")


def _reduced(report: Report, result: Reproduction) -> None:
    gaps = [curve(result, 10, "refined", f"{sigma}")[-1] for sigma in settings.FRICTIONS]
    power = np.polyfit(np.log(settings.FRICTIONS), np.log(gaps), 1)[0]
    ends = [curve(result, 10, "paper", f"{sigma}")[-1] for sigma in settings.FRICTIONS]
    is_hidden = bool(max(ends) < 1.1 * min(ends))
    report.section(
        "The reduced model",
        "The reduced model (2.20) is the limit for a large σ. At the paper's settings the "
        "observer's error hides this in the density, and the tolerance hides it in the speed. The "
        "middle panels remove both. The last also have "
        f"{settings.REFINEMENT} times the particles and cells, and use the fast form. There the "
        f"distance in density at t = 1 goes as σ to the power {number(power)}.",
    )
    captions = {
        10: f"Sup norm on {_STRETCH} of the difference in density between the particles and the "
        "reduced model."
        + " In the first panel the curves end within 10 % of each other."
        * is_hidden,
        11: "The same for the speed.",
        12: "The same for σ = 30 and up to t = 33, at the paper's resolution. The reduced model "
        "takes its speed from the density, so it starts from another w.",
    }
    add_figures(report, result, captions)
