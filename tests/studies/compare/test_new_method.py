import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import avsim
from avsim._jit import _cache_folder

STANDSTILL = """
import numpy as np

from avsim._macro.protocol import Cost, Resolution, Snapshot
from avsim._macro.solver import Solver


class AtRest(Solver):
    label, order, is_automated = "Nobody moves", 1, False
    description = "the start, held still."

    def _set_up(self, wanted):
        self.resolution = Resolution()

    def cost(self):
        return Cost(steps=1, seconds=0)

    def snapshots(self, times):
        edges = np.linspace(self.start.x[0], self.start.x[-1], 41)
        density = np.diff(self.start.mass_below(edges)) / np.diff(edges)
        return (Snapshot(time, edges, density, 0 * density) for time in times)
"""


def test_a_method_in_one_new_file_is_compared_and_reported(tmp_path):
    package = tmp_path / "avsim"
    shutil.copytree(Path(avsim.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "_macro" / "methods" / "at_rest.py").write_text(STANDSTILL)
    ring = avsim.load_scenario("ring", {"duration": 2})
    avsim.save_scenario(ring, tmp_path / "ring.toml")
    command = ["-m", "avsim", "compare", "ring.toml", "--methods", "at-rest", "--out", "out"]
    cache = {"AVSIM_CACHE": str(_cache_folder())}
    subprocess.run([sys.executable, *command], cwd=tmp_path, env=os.environ | cache, check=True)
    assert "the start, held still." in (tmp_path / "out" / "report.html").read_text("utf-8")
    row = pd.read_csv(tmp_path / "out" / "results.csv", index_col="Method").loc["Nobody moves"]
    assert row["Mean flow [veh/h]"] == 0
    assert row["Greatest density [veh/km]"] == pytest.approx(55, rel=0.3)
