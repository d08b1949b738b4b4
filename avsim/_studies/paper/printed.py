"""The paper's printed results beside avsim's."""

import math

import pandas as pd

from avsim._studies.paper import settings
from avsim._studies.paper.academic import Academic
from avsim._studies.paper.belt import belt
from avsim._studies.paper.settings import KM, THRESHOLD
from avsim._studies.start_fields import start_profile


def mean_flows(automated: pd.DataFrame, arz: pd.DataFrame) -> pd.DataFrame:
    """Table 7, in veh/h. ARZ has two rows: the paper's scheme and settings, and the limit."""
    rows = [
        (f"Automated, v* = {speed:g} km/h", math.nan, printed, found)
        for (speed, printed), found in zip(
            settings.TABLE_7.items(), automated["mean_flow"], strict=False
        )
    ]
    usual = arz.loc[arz["threshold"] == THRESHOLD, "mean_flow"]
    rows.append(("ARZ, the paper's settings", THRESHOLD, settings.TABLE_7_ARZ, usual.iloc[0]))
    rows.append(("ARZ, converged", THRESHOLD, settings.TABLE_7_ARZ, usual.iloc[-1]))
    return pd.DataFrame(rows, columns=["case", "threshold", "paper", "avsim"])


def other_numbers(automated: pd.DataFrame, arz: pd.DataFrame) -> pd.DataFrame:
    """The numbers that the paper prints outside Tables 6 to 8, and that follow from others."""
    example, traffic = Academic(), belt(None)
    mass, scales = start_profile(example.scenario).mass, example.scales
    belt_a = traffic.controller.interaction_density * KM / start_profile(traffic).mass
    rows = [
        ("Table 3: a", settings.TABLE_3_A, scales.density * scales.length / mass),
        ("Table 5: δs [veh]", settings.TABLE_5_MASS, mass / (example.scenario.vehicles.count or 1)),
        ("The belt: a", settings.BELT_A, belt_a),
    ]
    usual = arz[arz["threshold"] == THRESHOLD].dropna()
    cases = (
        ("Automated", "automated", automated.iloc[0]),
        ("ARZ, the paper's settings", "arz", usual.iloc[0]),
        ("ARZ, finest grid", "arz", usual.iloc[-1]),
    )
    for label, key, found in cases:
        for end, printed in zip(("rear", "front"), settings.COVERED[key], strict=True):
            rows.append((f"{label}: {end} of the traffic at 1 h [km]", printed, found[end]))
    return pd.DataFrame(rows, columns=["quantity", "paper", "avsim"])
