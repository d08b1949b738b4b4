"""The reproduction's account of the paper's section 4.2."""

import numpy as np
import pandas as pd

from avsim import Reproduction
from avsim._results import paper_settings as settings
from avsim_viz._reports.page import Report
from avsim_viz._reports.paper.parts import (
    METHOD_NAMES,
    add_costs,
    add_figures,
    arz_flows,
    curve,
    listed,
    real_vehicles,
)
from avsim_viz._view import number

_SCHEMES = {"arz-central": "Central (4.12)", "arz": "Sharp", "limit": "Sharp, extrapolated"}


def add_belt(report: Report, result: Reproduction) -> None:
    """Figures 13 to 19, and Tables 7 and 8."""
    _profiles(report, result)
    _automated_flows(report, result)
    _human_flows(report, result)
    _accelerations(report, result)
    _methods(report, result)
    _costs(report, result)


def _profiles(report: Report, result: Reproduction) -> None:
    particles = result.tables["automated-flows"]["particles"].iloc[0]
    report.section(
        "The congestion belt",
        f"Section 4.2. Automated traffic is {particles} fine particles, which share the vehicles. "
        "They are moved by the fast form, since the paper's integrator would take too long (Table "
        "8). Human traffic is ARZ, once by the "
        "paper's central scheme and settings, and once by a sharp scheme on a fine grid.",
        "The paper says that automated vehicles have the higher travel time. The positions that it "
        "prints (Table B) put them ahead, as here, so it presumably means the lower.",
    )
    report.note(
        "The paper gives this start only as a figure. Figure 13 is a reconstruction from its text, "
        "and nothing in it was fitted to Table 7. Every number from here on depends on it."
    )
    captions = {
        13: "The reconstructed start. The speed is V(ρ) of (4.9).",
        14: "Density. The paper's scheme smears the shock at the rear of the human traffic, and "
        "carries some traffic ahead of the furthest point that a driver can reach.",
        15: f"Speed, where the density exceeds {settings.THRESHOLD} veh/km.",
    }
    add_figures(report, result, captions)


def _automated_flows(report: Report, result: Reproduction) -> None:
    flows, speeds = result.tables["table-7"], np.array(list(settings.TABLE_7))
    paper, found = (flows[key].iloc[: speeds.size] / speeds for key in ("paper", "avsim"))
    report.section(
        "Mean flow",
        "Automated vehicles reach v* within seconds, so their mean flow (4.18) is close to v* "
        f"times their mean density. Here that density is {listed(found, 3)} veh/km, as the same "
        f"vehicles cover 4 km in each case. The paper's flows imply {listed(paper, 3)} veh/km. So "
        "its traffic covers a slightly different length, which changes with v*. Its start, which "
        "is not known, is the likely cause.",
    )
    columns = {
        "Model": flows["case"],
        "Threshold [veh/km]": flows["threshold"],
        "Paper [veh/h]": flows["paper"],
        "avsim [veh/h]": flows["avsim"],
        "Difference [%]": 100 * (flows["avsim"] / flows["paper"] - 1),
    }
    caption = "Mean flow over one hour. For ARZ, a density below the threshold is an empty road."
    report.table(pd.DataFrame(columns), "table-7", caption, digits=2, label="7")
    report.note(
        "This controller has no speed-density curve: it settles at v* at any uniform density below "
        "the maximum. Its high flows assume perfect and instant sensing."
    )


def _human_flows(report: Report, result: Reproduction) -> None:
    flows = arz_flows(result)
    paper, longer, limit = flows.iloc[0], flows.iloc[1], flows.iloc[-1]
    report.text(
        "ARZ's value is not fixed by what the paper prints. (4.18) divides by the length on which "
        "ρ ≠ 0, and a grid scheme leaves thin tails, so a threshold must be chosen. The central "
        "scheme also averages neighbouring cells at every step, so the paper's very short step "
        f"smears most. At the paper's settings the thresholds of Table D give {paper.min():.0f} "
        f"to {paper.max():.0f} veh/h, and a longer step gives {longer.min():.0f} to "
        f"{longer.max():.0f}. The sharp scheme tends to {limit.min():.0f} to {limit.max():.0f}, "
        f"whatever the threshold. The paper prints {settings.TABLE_7_ARZ}.",
        "The reconstructed start lies on the curve V(ρ), so ARZ is LWR here, and its relaxation "
        "time has no effect. That need not hold for the paper's start.",
    )
    table = flows.rename(columns=lambda value: f"Above {number(value, 1)} veh/km").reset_index()
    table["method"] = table["method"].map(_SCHEMES)
    table = table.rename(columns={"method": "Scheme", "cell": "δξ [km]", "step": "δτ [h]"})
    caption = (
        "ARZ's mean flow in veh/h, for four readings of ρ ≠ 0. The first row has the paper's "
        "settings. The last is Aitken's limit of the three before it."
    )
    report.table(table, "arz-flows", caption, digits=2, label="D")


def _accelerations(report: Report, result: Reproduction) -> None:
    vehicles, fine = real_vehicles(result), curve(result, 16, "whole", "automated").max()
    smeared, sharp = (curve(result, 16, "whole", name).max() for name in ("arz-central", "arz"))
    report.section(
        "Accelerations",
        f"With real vehicles the greatest acceleration is {vehicles['acceleration'].iloc[0]:.0f} "
        "m/s², far beyond any car: the controller has no limit, and the belt starts far below v*. "
        f"ARZ at the paper's settings reaches {smeared:.1f} m/s². The paper finds the two close, "
        "which a milder start might give.",
        "Neither sup norm converges, since both solutions have jumps in speed. The front of the "
        f"spreading belt strikes finer particles harder, here with {fine:.0f} m/s² among the "
        f"recorded times, and ARZ's shock gives {sharp:.0f} m/s² on the finest grid.",
    )
    caption = "Sup norm of the acceleration. For ARZ it is that of the drivers, ∂v/∂τ + v ∂v/∂ξ."
    add_figures(report, result, {16: caption})
    names = {
        "max_speed": "Speed limit [km/h]",
        "mean_flow": "Mean flow [veh/h]",
        "acceleration": "Greatest acceleration [m/s²]",
    }
    caption = (
        f"What the assumed speed limit changes, with {vehicles['particles'].iloc[0]} vehicles."
    )
    report.table(vehicles[list(names)].rename(columns=names), "speed-limit", caption, label="E")


def _explicit_runs(result: Reproduction) -> pd.DataFrame:
    """The two largest whole runs by Euler-Heun."""
    costs = result.tables["table-8"]
    return costs[(costs["method"] == "particle") & ~costs["extrapolated"]].iloc[-2:]


def _methods(report: Report, result: Reproduction) -> None:
    shares = 100 * result.tables["belt-distances"].groupby("method", sort=False)["share"].max()
    count = _explicit_runs(result)["particles"].iloc[-1]
    decades = result.tables["belt-decay"].set_index("method")["decades"]
    first = METHOD_NAMES[decades[["particle", "nm1", "nm2"]].idxmin()]
    report.section(
        "The methods on the belt",
        "The paper gives no resolution for the other methods here. NM1 and the reduced model have "
        f"the 40 m cells of its ARZ run, and NM2 has {count:.0f} particles. In L1, the densities "
        f"of NM1, NM2 and the reduced model are within {listed(shares)} % of the particles'.",
        f"In Figure 19, the first to leave the exact decay is {first}; the paper finds NM1. NM2 is "
        "the particle system itself, so only its integrator can make it leave.",
    )
    captions = {
        17: "Density of automated traffic by four methods.",
        18: "Speed of automated traffic by four methods.",
        19: f"The decay of Wₙ. The particles here are the same {count:.0f} as NM2's, by Euler-Heun "
        "at 10⁻⁵. The fast form has this decay built in, so it would prove nothing.",
    }
    add_figures(report, result, captions)


def _costs(report: Report, result: Reproduction) -> None:
    runs, costs = _explicit_runs(result), result.tables["table-8"]
    (few, many), vehicles = runs["particles"], costs["particles"].iloc[0]
    power = np.polyfit(np.log(runs["particles"]), np.log(runs["steps"]), 1)[0]
    report.section(
        "CPU time of the belt",
        "Euler-Heun and NM2 are explicit, so their steps grow as the square of the particles: from "
        f"{few:.0f} to {many:.0f} particles the measured power is {power:.2f}. The two rows marked "
        "as extrapolated were not run to the end. Their steps are those of the whole run with "
        f"{many:.0f} particles, scaled by that square. The time of a step was measured with all "
        "the particles, over the first moments of the run.",
        "The paper speaks of 4500 particles on 120 km of road. Yet its traffic covers 4 km, and "
        f"its constant a implies {vehicles:.0f} vehicles. Which it timed is not clear, so both are "
        "shown, and no speed-up over the paper should be read from this table. Its grids are not "
        "known either; avsim's have 40 m cells and cover only the traffic.",
    )
    add_costs(report, result, "8", "CPU time for 0.1 h of the belt, without compilation.")
