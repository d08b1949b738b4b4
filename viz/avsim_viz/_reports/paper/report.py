"""The report of `avsim reproduce`. Figures and Tables 6 to 8 have the paper's numbers."""

from avsim import Reproduction
from avsim._results import paper_settings as settings
from avsim_viz._reports.page import PAPER, Report
from avsim_viz._reports.paper.academic import add_academic_example
from avsim_viz._reports.paper.belt import add_belt
from avsim_viz._reports.paper.claims import claims
from avsim_viz._reports.paper.parts import arz_flows, listed, real_vehicles

_ASSUMPTIONS = (
    "The figures follow the paper's captions and text, and were not compared with its images. "
    "Ranges, times and the values of σ that the text does not name are avsim's choice.",
    "Particles have equal mass, and number i starts at the mass fraction (i − ½)/n from the front. "
    "The paper does not say how it places them.",
    "The mass comes from the profile (4.6), which gives a slightly smaller a than Table 3 prints. "
    "Table 5's δs is that mass over 100; avsim divides it by the 225 particles.",
    "(3.19) and (4.2) have a speed with an even index, where only odd ones exist. avsim reads the "
    "odd one before it.",
    "NM1's (3.13) divides by the density. On an empty road avsim sets the speed to v*.",
    "The reduced model's scheme is in another paper. avsim uses its own implicit finite volumes.",
    "Differences are taken between piecewise linear profiles, on the stretch that holds all the "
    "motion. Beyond it the particles are far apart, and only the observer's error would be seen.",
    "The belt's text gives its 4 km, congestion from 1.5 to 2.75 km, less than the critical "
    "density elsewhere, and a = 0.2411, which means 128.6 vehicles. avsim assumes 25 veh/km, a "
    "belt in the shape of sin² that holds the remaining vehicles, and the speed V(ρ). So its a "
    "agrees by construction.",
    "The belt's speed limit is not given. avsim assumes 110 km/h (Table E tries others), and keeps "
    "σ = 3060/h and c = 40 for every v*.",
    f"For ARZ, ρ ≠ 0 in (4.18) means above {settings.THRESHOLD} veh/km (Table D tries others).",
)


def build(result: Reproduction) -> Report:
    """The page, with the files beside it."""
    report = Report("The paper, reproduced", PAPER)
    _add_overview(report, result)
    report.section("Assumptions", "Where the paper is silent or slips, avsim does this.")
    report.bullets(*_ASSUMPTIONS)
    printed = result.tables["other-numbers"].set_axis(["Quantity", "Paper", "avsim"], axis=1)
    printed["Paper"] = printed["Paper"].map("{:g}".format)
    caption = "The numbers that the paper prints outside Tables 6 to 8."
    report.table(printed, "other-numbers", caption, digits=4, label="B")
    add_academic_example(report, result)
    add_belt(report, result)
    report.repeat(["avsim", "reproduce", "--out", "again"], made_with=result.versions)
    report.text("The scenarios are the bundled `academic`, `belt` and `belt-4500`.")
    return report


def _add_overview(report: Report, result: Reproduction) -> None:
    statements, flows = claims(result), result.tables["table-7"]
    automated, (smeared, converged) = flows.iloc[:-2], flows["avsim"].iloc[-2:]
    (paper, found), human = automated[["paper", "avsim"]].iloc[0], settings.TABLE_7_ARZ
    report.headline(f"{found:.0f} veh/h", f"Automated mean flow; the paper has {paper:.0f}")
    report.headline(f"{smeared:.0f} veh/h", f"ARZ at the paper's settings; the paper has {human}")
    report.headline(f"{converged:.0f} veh/h", "ARZ, converged")
    ratios = f"{found / converged:.1f} times", f"{paper / human:.1f}"
    report.headline(ratios[0], f"Automated over converged ARZ; the paper has {ratios[1]}")
    worst = 100 * (automated["avsim"] / automated["paper"] - 1).abs().max()
    spread, peak = arz_flows(result).iloc[0], real_vehicles(result)["acceleration"].iloc[0]
    agreed = statements["Found here"].sum()
    others = (
        " The sections below explain the others. A difference is no proof of an error in the "
        "paper, whose code and exact start avsim does not have."
    )
    report.findings(
        f"Of {len(statements)} statements that the paper makes about its figures and tables, "
        f"{agreed} are found here too (Table A).{others if agreed < len(statements) else ''}",
        f"The automated vehicles' mean flows are {listed(automated['avsim'])} veh/h, up to "
        f"{worst:.1f} % from the paper's {listed(automated['paper'])}. The start of that scenario "
        "is a reconstruction, and nothing was fitted.",
        f"ARZ's mean flow at the paper's settings is {spread.min():.0f} to {spread.max():.0f} "
        "veh/h, depending on what counts as an empty road. The values above count densities over "
        f"{settings.THRESHOLD} veh/km.",
        "The automated flows assume perfect, instant sensing and unlimited acceleration. From "
        f"this start the vehicles use up to {peak:.0f} m/s².",
    )
    report.section("The paper's statements")
    caption = (
        "Each statement, tested on this run's data. “Much” is read as a factor of 2, and “close” "
        "as 2 % for solutions and a factor of 2 for accelerations. Table 8's ranking cannot be "
        "tested, as the paper does not give the methods' resolutions."
    )
    report.table(statements, "statements", caption, label="A")
