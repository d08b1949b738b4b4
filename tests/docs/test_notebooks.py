"""The example notebooks run in an empty folder, and show what they promise."""

import json
from pathlib import Path

import nbclient
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import avsim

NOTEBOOKS = sorted(Path(__file__).parents[2].glob("docs/notebooks/*.ipynb"))
SLOW_WORK = """
import time, avsim
bar = avsim.progress_bar()
progress = bar.__enter__()  # It is left open, since its end takes the bar away.
time.sleep(0.6)
progress("<Working>", 0.5)
"""


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """The outputs of each notebook. They share a kernel to save time, but no variable."""
    cells = {path.stem: nbformat.read(path, 4).cells for path in NOTEBOOKS}
    cells["bar"] = [new_code_cell(SLOW_WORK)]
    whole = new_notebook()
    for own in cells.values():
        whole.cells += [new_code_cell("%reset -f"), *own]
    folder = {"metadata": {"path": tmp_path_factory.mktemp("notebooks")}}
    nbclient.NotebookClient(whole, timeout=900, startup_timeout=300, resources=folder).execute()
    return {name: json.dumps([cell.get("outputs") for cell in own]) for name, own in cells.items()}


def test_they_are_stored_without_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize(
    ("name", "results", "videos", "figures"),
    [("watch", 1, 1, 1), ("design", 3, 1, 0), ("compare", 1, 0, 2)],
)
def test_results_videos_and_figures_are_shown(outputs, name, results, videos, figures):
    assert outputs[name].count("data:image/png") == results
    assert outputs[name].count("data:video/mp4") == videos
    assert outputs[name].count('"image/png"') == figures


def test_a_progress_bar_is_shown(outputs):
    assert "<progress value=" in outputs["bar"] and "&lt;Working&gt;: 50%" in outputs["bar"]


def test_a_title_stays_text():
    run = avsim.run("ring", overrides={"duration": 2, "title": "<script>"})
    assert "&lt;script&gt;" in run._repr_html_()
