"""What the paper's text says of its figures and tables, checked against avsim's data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from avsim import Reproduction
from avsim._results import paper_settings as settings
from avsim_viz._reports.paper.parts import curve, listed, real_vehicles
from avsim_viz._view import number

# Where it is, what the paper says, whether avsim finds it too, and the evidence.
Claim = tuple[str, str, bool, str]

_CLEARLY = 2.0  # The factor that "much" and "significantly" are taken to mean.
_SMALL = 0.02  # The relative difference below which two solutions agree.


def claims(result: Reproduction) -> pd.DataFrame:
    """A row for each statement."""
    rows = [*_of_energies(result), *_of_methods(result), *_of_traffic(result), *_of_belt(result)]
    table = pd.DataFrame(rows, columns=["Where", "The paper finds", "Found here", "avsim's values"])
    return table.assign(Where=table["Where"].str.replace(" ", "\u00a0"))


def _of_energies(result: Reproduction) -> Iterator[Claim]:
    energy = [curve(result, 2, span, "particle") for span in ("start", "whole")]
    rises = sum(int((np.diff(values) > 0).sum()) for values in energy)
    first, last = (number(value) for value in energy[1][[0, -1]])
    yield "Figure 2", "Eₙ never rises.", rises == 0, f"From {first} to {last}, with {rises} rises."
    functional = curve(result, 3, "start", "particle")
    floor = functional[np.append(np.diff(functional) > 0, True).argmax()] / functional[0]
    evidence = f"It falls to {number(floor, 1)} of its start, the integrator's floor."
    yield "Figure 3", "Wₙ falls steadily.", floor < settings.ACADEMIC_TOLERANCE, evidence
    share = max(
        (curve(result, 4, "whole", f"particle {m}") / energy[1]).max() for m in ("nm1", "nm2")
    )
    evidence = f"Eₙ differs by at most {100 * share:.1f} %."
    yield "Figures 4, 5", "The three methods' energies are close.", share < _SMALL, evidence


def _of_methods(result: Reproduction) -> Iterator[Claim]:
    early, late = (curve(result, 6, span, "particle nm1")[-1] for span in ("start", "whole"))
    evidence = f"Particles − NM1, sup of ρ: {number(early, 2)} early, {number(late, 2)} at t = 33."
    yield "Figures 6, 7", "The methods draw closer with time.", late < early, evidence
    yield _of_decay("Figure 9", result.tables["academic-decay"])
    decades = result.tables["academic-decay"].set_index("method")["decades"]
    usual, tight = decades[["particle", "particle-tight"]]
    evidence = f"{tight:.1f} decades at 10⁻⁸, against {usual:.1f} at 10⁻⁴."
    yield "Figure 9", "A smaller tolerance follows the decay further.", tight > usual, evidence
    costs = result.tables["table-6"]
    yield _of_costs(costs)
    seconds = costs.loc[costs["method"] == "nm2", "seconds"].iloc[-1]
    statement = "NM2 does not finish in 2 h at a tolerance of 10⁻⁸."
    yield "Table 6", statement, seconds > 7200, f"It takes {number(seconds, 2)} s."
    gaps = [curve(result, 10, "refined", f"{sigma}")[-1] for sigma in settings.FRICTIONS]
    statement = "A larger σ brings the model closer to the reduced one."
    evidence = f"Sup of ρ at t = 1, as σ rises: {listed(gaps)}."
    yield "Figures 10, 11", statement, bool(np.all(np.diff(gaps) < 0)), evidence
    gap = curve(result, 12, "start", "particle")
    statement = "The reduced model's speed is soon close, from another start."
    evidence = f"Sup of w falls from {number(gap[0], 2)} to {number(gap[-1], 2)}."
    yield "Figure 12", statement, gap[-1] < 0.1 * gap[0], evidence


def _of_traffic(result: Reproduction) -> Iterator[Claim]:
    automated, arz = result.tables["automated-flows"].iloc[0], result.tables["arz-flows"].dropna()
    human = arz[arz["threshold"] == settings.THRESHOLD].iloc[-1]
    short, long = (each["front"] - each["rear"] for each in (automated, human))
    evidence = f"After 1 h it covers {long:.1f} km, against {short:.1f} km."
    yield "Figure 14", "Human traffic spreads far more.", long > _CLEARLY * short, evidence
    evidence = (
        f"The last is at {automated['rear']:.1f} km after 1 h; in ARZ, {human['rear']:.1f} km."
    )
    statement = "Automated vehicles have the higher travel time."
    yield "Figure 14", statement, automated["rear"] < human["rear"], evidence
    flows = result.tables["table-7"]["avsim"].to_numpy()
    ratio = flows[0] / flows[-1]
    evidence = f"{ratio:.1f} times that of converged ARZ (the paper: {_printed_ratio():.1f})."
    yield "Table 7", "Automated vehicles have a much higher mean flow.", ratio > _CLEARLY, evidence
    speeds = list(settings.TABLE_7)
    equal = float(np.interp(flows[-1], flows[len(speeds) - 1 :: -1], speeds[::-1]))
    statement = f"They match ARZ's mean flow at v* = {speeds[-1]} km/h."
    evidence = f"They match converged ARZ at {equal:.1f} km/h."
    yield "Table 7", statement, abs(equal / speeds[-1] - 1) < _SMALL, evidence
    peak = real_vehicles(result)["acceleration"].iloc[0]
    theirs = curve(result, 16, "whole", "arz-central").max()
    evidence = (
        f"Peaks of {peak:.0f} m/s² with real vehicles, and {theirs:.1f} m/s² in its ARZ scheme."
    )
    statement = "Their accelerations are close to ARZ's."
    yield "Figure 16", statement, 1 / _CLEARLY < peak / theirs < _CLEARLY, evidence


def _of_belt(result: Reproduction) -> Iterator[Claim]:
    share = result.tables["belt-distances"]["share"].max()
    evidence = f"Densities differ by at most {100 * share:.1f} % in L1."
    yield "Figures 17, 18", "The four methods' profiles are close.", share < _SMALL, evidence
    yield _of_decay("Figure 19", result.tables["belt-decay"])


def _printed_ratio() -> float:
    return max(settings.TABLE_7.values()) / settings.TABLE_7_ARZ


def _of_decay(where: str, decay: pd.DataFrame) -> Claim:
    found = decay.set_index("method").loc[["particle", "nm1", "nm2"]]
    own, *others = found["decades"]
    texts = [f"{'' if row.departs else 'over '}{row.decades:.1f}" for row in found.itertuples()]
    evidence = "Decades within a factor of 2: particles {}, NM1 {}, NM2 {}.".format(*texts)
    statement = "Particles follow Wₙ's exact decay further than NM1 and NM2."
    return where, statement, own > max(others), evidence


def _of_costs(costs: pd.DataFrame) -> Claim:
    seconds = costs.dropna(subset="paper").set_index("method")["seconds"]
    own, *others = seconds[["particle", "nm1", "nm2"]]
    evidence = f"Particles, NM1 and NM2: {listed([own, *others])} s."
    statement = "Particles by Euler-Heun take much the least CPU time."
    return "Table 6", statement, _CLEARLY * own < min(others), evidence
