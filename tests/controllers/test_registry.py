"""A controller is one file, and nothing else knows its name."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import avsim
import avsim_viz
from avsim._controllers import SIMULATED
from avsim._jit import _cache_folder

PACKAGE, DRAWING = Path(avsim.__file__).parent, Path(avsim_viz.__file__).parent
NEW_FILE = '''
from avsim._controllers._spec import Spec
from avsim._input.values import Section, Time


class Gains(Section):
    """Helly's linear law."""

    time_gap: Time = 1.0
    """The time gap to keep."""


def helly(me, ahead, behind, time_gap):
    follow = 0.3 * (ahead.gap - time_gap * me.speed) + ahead.speed - me.speed
    return min(follow, me.set_speed - me.speed)


SPEC = Spec(
    name="a-helly",
    label="Helly",
    about="Linear followers.",
    colour="#ff00ff",
    gains=Gains,
    command=helly,
    is_baseline=True,
)
'''
RING = {
    "duration": 60,
    "record_every": 30,
    "road": {"kind": "ring", "length": 200},
    "controller": {"kind": "a-helly", "set_speed": 30},
    "vehicles": {"count": 8, "length": 5, "speed": 25},
}
USE = f"""
import json, avsim, avsim_viz
ring = {RING!r}
alone = avsim.run(ring, overrides={{"a_helly.time_gap": "2 s"}})
avsim_viz.save_screenshot(alone, "seen.png", colour="controller")
mixed = avsim.run("stop-and-go", overrides={{"mix.a_helly": [2], "duration": 5}})
avsim.run("stop-and-go", overrides={{"duration": 5}}, out="without")
swept = avsim.sweep(ring, {{"a_helly.time_gap": [1.0, 2.0]}}, workers=1)
diagram = avsim.fundamental_diagram(
    "stop-and-go", baselines=["a-helly"], densities=[0.08], vehicles=4, duration=40
)
print(json.dumps({{
    "speed": alone.frame(-1).speed.tolist(),
    "mixed": mixed.vehicles["controller"].tolist()[:3],
    "swept": swept.results["least_speed"].tolist(),
    "diagram": diagram.points.set_index("case")["speed"].to_dict(),
    "curves": diagram.curves["case"].unique().tolist(),
}}))
"""


def python(code, folder, *first_on_path):
    path = os.pathsep.join(map(str, [*first_on_path, PACKAGE.parent, DRAWING.parent]))
    changes = {"PYTHONPATH": path, "AVSIM_CACHE": str(_cache_folder()), "SDL_VIDEODRIVER": "dummy"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | changes, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout.splitlines()[-1])


def test_one_new_file_runs_mixes_sweeps_and_is_drawn(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "avsim", ignore=shutil.ignore_patterns("kernels"))
    shutil.copytree(PACKAGE.parent / "scenarios", tmp_path / "scenarios")
    (tmp_path / "avsim/_controllers/helly.py").write_text(NEW_FILE)
    found = python(USE, tmp_path, tmp_path)
    assert found["speed"] == pytest.approx([20 / 2] * 8)  # The gap over the time gap.
    assert found["mixed"] == ["idm", "a-helly", "idm"]
    assert found["swept"] == pytest.approx([20, 10])
    assert found["diagram"]["Helly"] == pytest.approx(12.5 - 4.5, rel=0.01)
    assert "Helly" in found["curves"]
    picture = np.array(Image.open(tmp_path / "seen.png").convert("RGB"))
    assert (picture == (255, 0, 255)).all(axis=2).sum() > 50
    # A run that did not use it opens without it.
    assert set(avsim.open_run(tmp_path / "without").vehicles["controller"]) == {"idm"}


def test_a_run_folder_is_read_by_the_names_that_it_stores(tmp_path):
    avsim.run("stop-and-go", overrides={"duration": 2, "mix.acc": [1]}, out=tmp_path / "run")
    path = tmp_path / "run/run.json"
    manifest = json.loads(path.read_text())
    assert manifest["controllers"][2:4] == ["idm", "acc"]
    manifest["controllers"][2:4] = "acc", "idm"
    path.write_text(json.dumps(manifest))
    run = avsim.open_run(tmp_path / "run")
    assert run.vehicles["controller"].tolist()[:2] == ["idm", "acc"]
    assert run.trajectories["controller"].tolist()[:2] == ["idm", "acc"]


def test_built_in_controllers_come_from_the_disk_cache(tmp_path):
    changes = {"duration": 5, "mix.acc": [1], "mix.follow_the_leader": [2]}
    here = avsim.run("stop-and-go", overrides=changes)
    there = python(
        f"import avsim; run = avsim.run('stop-and-go', overrides={changes})\n"
        "print([run.timing['compile'], run.frame(-1).speed.tolist()])",
        tmp_path,
    )
    assert there == [0, here.frame(-1).speed.tolist()]


def comparisons(source):
    """The lines that compare with a controller's name, look one up, or list several as keys."""
    for node in ast.walk(ast.parse(source)):
        parts, least = [], 1
        if isinstance(node, ast.Compare | ast.MatchValue):
            parts = ast.walk(node)
        elif isinstance(node, ast.Subscript):
            parts = [node.slice]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("index", "isin"):
            parts = ast.walk(node)
        elif isinstance(node, ast.Dict | ast.Tuple | ast.List | ast.Set):
            parts, least = node.keys if isinstance(node, ast.Dict) else node.elts, 2
        texts = [part.value for part in parts if isinstance(part, ast.Constant)]
        if sum(text in SIMULATED for text in texts) >= least:
            yield node.lineno


def test_no_line_compares_with_a_controllers_name():
    samples = 'kind == "idm"\nkind in ("acc",)\nA["custom"]\nA.index("idm")\n{"idm": 1, "acc": 2}'
    assert sorted(comparisons(samples)) == [1, 2, 3, 4, 5]
    found = [
        f"{file}:{line}"
        for file in (*PACKAGE.rglob("*.py"), *DRAWING.rglob("*.py"))
        if file.parent.name != "_controllers" and file != PACKAGE / "_frame.py"
        for line in comparisons(file.read_text(encoding="utf-8"))
    ]
    assert found == []
