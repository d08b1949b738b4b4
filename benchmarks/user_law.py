"""A user's copy of a built-in law, and of a built-in controller, beside the original."""

import math

import numpy as np

import avsim
from timing import conclude, show, solve, timed, traffic


def barrier(r, R):
    return (r - 1) ** 2 / (r * (R - r) ** 2)


def idm(me, ahead, behind, time_gap=1.5, a=1.0, b=1.5):
    closing = me.speed - ahead.speed
    wanted = 2 + max(0.0, me.speed * (time_gap + closing / (2 * math.sqrt(a * b))))
    return a * (1 - (me.speed / me.set_speed) ** 4 - (wanted / ahead.gap) ** 2)


def measure(case, scenario, changes):
    """Set-up is the making of the model, which tabulates a law. Compiling is not counted."""
    own = avsim.load_scenario(scenario, changes)
    runs = [solve(each) for _ in range(3) for each in (scenario, own)]  # In turn, against drift.
    (expected, built_in), (found, copy) = (min(runs[k::2], key=lambda run: run[1]) for k in (0, 1))
    before, after = (timed(avsim.TrafficModel, lambda s=s: s, 0.3)[1] for s in (scenario, own))
    return {
        "case": case,
        "built-in [s]": built_in,
        "user's [s]": copy,
        "ratio": copy / built_in,
        "extra set-up [s]": after - before,
        "difference [m]": np.abs(found - expected)[0].max(),
    }


def cases():
    ring, law = traffic(1000, is_ring=True, duration=120), {"controller.viscosity_law": barrier}
    yield measure("law, single file", ring, law)
    yield measure("law, with lag", avsim.load_scenario(ring, {"imperfections.lag": 0.1}), law)
    yield measure("law, lane-free", avsim.load_scenario("overtaking", {"duration": 30}), law)
    humans = avsim.load_scenario(ring, {"controller.kind": "idm", "vehicles.speed": 8})
    yield measure("controller, IDM", humans, {"controller.kind": "custom", "custom.function": idm})


if __name__ == "__main__":
    table = show("user_law", cases())
    ratio, difference = table["ratio"].max(), table["difference [m]"].max()
    conclude(
        {
            f"a copy takes at most {ratio:.2f} times as long (target: 2)": ratio <= 2,
            f"positions differ by at most {difference:.1e} m (target: 1 cm)": difference < 0.01,
        }
    )
