"""How well the paper's continuum model predicts lane-free traffic, with measured laws.

A sin² belt, 1.5 km long, dissolves on a ring of 6 km for 4 minutes. Each figure is the greatest L1
error of density against the mean of the seeds, after a Gaussian of 60 m. The targets: NM1 is within
3 %, and within a quarter of the unchanged start's error where that is 10 % or more.

    python benchmarks/lane_free_continuum.py [--repeats 8] [--rows 1 4]
"""

import argparse

import avsim
from timing import conclude, show

# The viscosity in m²/s, the base and the belt in veh/km, and the width in m.
CASES = [
    (2_500, 80, 90, 10.2),
    (25_000, 60, 70, 10.2),
    (250_000, 60, 70, 10.2),
    (250_000, 30, 130, 10.2),
    (250_000, 40, 50, 6.0),
]
METHODS = ["nm1", "nm2", "reduced"]


def belt(viscosity: float, base: float, added: float, width: float) -> avsim.Scenario:
    """The gains of `overtaking`, but for the viscosity, with one set speed."""
    shapes = [
        {"start": 0, "end": 6000, "density": base / 1000},
        {"start": 2250, "end": 3750, "density": added / 1000, "shape": "sine"},
    ]
    changes = {"duration": 240, "record_every": 2, "controller.viscosity": viscosity}
    changes |= {"road.length": 6000, "road.width": width, "vehicles": {"shapes": shapes}}
    return avsim.load_scenario("overtaking", changes)


def main():
    """Print a row for each case, with errors in per cent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=8)
    parser.add_argument("--rows", type=int, nargs="+", default=range(1, len(CASES) + 1))
    options, rows = parser.parse_args(), []
    for case in (CASES[row - 1] for row in options.rows):
        result = avsim.compare(belt(*case), methods=["particle", *METHODS], repeats=options.repeats)
        errors = dict(result.summary["density_l1"].reindex(METHODS))
        errors |= dict(result.summary.loc["particle", ["unchanged_l1", "spread"]])
        row = dict(zip(("viscosity", "base", "belt", "width"), case, strict=True))
        rows.append(row | {name: 100 * error for name, error in errors.items()})
    table = show("lane_free_continuum", rows)
    moved = table[table["unchanged_l1"] >= 10]
    conclude(
        {
            "NM1 is within 3 %": (table["nm1"] <= 3).all(),
            "and within a quarter of an unchanged start that is 10 % off": (
                moved["nm1"] <= moved["unchanged_l1"] / 4
            ).all(),
        }
    )


if __name__ == "__main__":
    main()
