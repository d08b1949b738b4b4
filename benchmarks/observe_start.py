"""The time of `avsim observe` on six rows, warm, against that of an older checkout.

    git worktree add ../before 0d38e8e
    python benchmarks/observe_start.py ../before [REPEATS]

Both run in this environment, in turn, so that a busy machine slows both alike.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import conclude, show

ROWS = "time,vehicle,x,speed,length\n" + "".join(
    f"{t},{vehicle},{80 - 30 * vehicle + 10 * t},10,4\n" for vehicle in (1, 2) for t in range(3)
)
REPEATS, TARGET = int(sys.argv[2]) if sys.argv[2:] else 3, 2


def seconds(checkout, folder):
    paths = os.pathsep.join(map(str, (checkout, checkout / "viz")))
    command = [sys.executable, "-m", "avsim", "observe", "six.csv", "--out", "run", "--overwrite"]
    start, before = time.perf_counter(), os.times()
    environment = os.environ | {"PYTHONPATH": paths}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return {"checkout": checkout.name, "wall": time.perf_counter() - start, "cpu": cpu}


if __name__ == "__main__":
    checkouts = [Path(path).resolve() for path in (Path(__file__).parents[1], *sys.argv[1:2])]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "six.csv").write_text(ROWS)
        runs = [[seconds(checkout, folder) for checkout in checkouts] for _ in range(1 + REPEATS)]
    # The first round compiles.
    best = [
        own[0] | {clock: min(run[clock] for run in own) for clock in ("wall", "cpu")}
        for own in zip(*runs[1:], strict=True)
    ]
    show("observe_start", best)
    if len(best) == 2:
        wall, cpu = (best[1][clock] / best[0][clock] for clock in ("wall", "cpu"))
        text = f"{wall:.2f} times as fast, and {cpu:.2f} in CPU time (target {TARGET})"
        conclude({text: wall >= TARGET})
