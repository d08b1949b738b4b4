"""The mesa model beside the bare compiled kernel, called for the same stops from the same start.

Every command goes by `advance_to`. A user's own loop over `step` adds mesa's bookkeeping.
"""

import numpy as np

import avsim
from avsim._micro.fast_form import march
from timing import conclude, show, timed, traffic

DURATION = 300


def advancing(model):
    for second in range(1, DURATION + 1):
        model.advance_to(second)
    return model._traffic.fleet.x


def stepping(model):
    while model.running:
        model.step()
    return model._traffic.fleet.x


def bare(model):
    engine = model._traffic.engine
    for second in range(1, DURATION + 1):
        while march.advance(engine._system, engine._room, float(second))[0] == march.BUSY:
            pass
    return model._traffic.fleet.x


def measure(count):
    scenario = traffic(count, is_ring=True, duration=DURATION)
    avsim.TrafficModel(scenario).step()  # Compiles.
    paths, runs = (bare, advancing, stepping), []
    for _ in range(max(25, 100_000 // count)):  # In turn, so that all meet the machine's drift.
        runs.append([timed(path, lambda: avsim.TrafficModel(scenario), 1e-9) for path in paths])
    if not all(np.array_equal(x, runs[0][0][0]) for x, _ in runs[0]):
        raise SystemExit("The paths did different work.")
    seconds = np.array([[time for _, time in run] for run in runs])
    extra = 100 * (np.median(seconds / seconds[:, :1], axis=0) - 1)
    row = {"vehicles": count, "kernel [s]": seconds[:, 0].min()}
    return row | {"advance_to [%]": extra[1], "step [%]": extra[2]}


if __name__ == "__main__":
    worst = show("mesa_overhead", map(measure, (1000, 3000, 10_000, 30_000))).iloc[:, 2:].max()
    conclude(
        {f"{path}: {extra:.1f} extra (target 10)": extra < 10 for path, extra in worst.items()}
    )
