import re

import matplotlib
import numpy as np
import pandas as pd
import pytest

from avsim._input.scales import Scales
from avsim_viz._plots import colour_bar, space_time, trajectories
from avsim_viz._reports.folder import write
from avsim_viz._reports.page import Report
from avsim_viz._style import new_figure, plain, shared_legend, styled
from avsim_viz._view import number, paper_view, road_view

HOSTILE = ["<script>alert(1)</script>", "$x^$", "=1+1", r"_\$a$ `b", "{{ 7 * 7 }} 道"]


def two_vehicles():
    time = np.repeat(np.arange(11.0), 2)
    speed = np.tile([20.0, 30.0], 11)
    return pd.DataFrame(
        {"time": time, "vehicle": ["a", "b"] * 11, "x": speed * time, "speed": speed}
    )


@styled()
def test_users_text_stays_text(tmp_path):
    report = Report(HOSTILE[0], HOSTILE[4])
    report.findings(*HOSTILE)
    report.section(HOSTILE[0], f"Run `{HOSTILE[0]}`.")
    figure, axes = new_figure()
    for text in HOSTILE:
        axes.plot([0, 1], label=plain(text))
    shared_legend(figure)
    report.figure("lines", '"><script>', lambda: figure)
    report.table(pd.DataFrame({HOSTILE[0]: HOSTILE, "value": np.arange(5) / 3}), "rows", "Rows.")
    report.code(HOSTILE[0], HOSTILE[0])
    report.repeat(HOSTILE, made_with={"avsim": HOSTILE[0]})
    page = write(report, tmp_path).read_text(encoding="utf-8")

    assert "<script" not in page
    assert "<code>&lt;script&gt;alert(1)&lt;/script&gt;</code>" in page
    assert "{{ 7 * 7 }} 道" in page
    assert r"_\$a$ `b" in page
    assert len(figure.legends[0].texts) == len(HOSTILE)
    assert not re.search(
        r"^\"?=", (tmp_path / "rows.csv").read_text(encoding="utf-8"), re.MULTILINE
    )
    for link in re.findall(r'(?:src|href)="([^"]*)"', page):
        assert link.startswith(("data:", "#")) or (tmp_path / link).is_file()


def test_a_long_table_is_cut_on_the_page_and_whole_in_its_file(tmp_path):
    report = Report("Rows")
    report.table(pd.DataFrame({"third": np.arange(100) / 3}), "thirds", "Thirds.", most_rows=10)
    assert "90 more rows" in write(report, tmp_path).read_text(encoding="utf-8")
    saved = pd.read_csv(tmp_path / "thirds.csv", dtype=str).astype(float)
    np.testing.assert_array_equal(saved["third"], np.arange(100) / 3)
    with pytest.raises(ValueError, match="taken"):
        report.table(saved, "thirds", "Again.")


def test_the_callers_settings_are_neither_used_nor_changed():
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 30}):
        with styled():
            _, axes = new_figure()
        assert axes.get_facecolor() == (1, 1, 1, 1)
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.parametrize(
    ("value", "shown"),
    [(3279.4, "3279"), (0.99996, "1.00"), (-0.01234, "−0.0123"), (1.5e-7, "1.50×10⁻⁷"), (0.0, "0")],
)
def test_numbers(value, shown):
    assert number(value) == shown


def test_a_vehicle_at_the_frames_speed_stands_still():
    _, axes = new_figure()
    lines = trajectories(axes, road_view(10, 100, drift=20), two_vehicles())
    ends = np.array(lines.get_segments())[:, 1, 1]
    np.testing.assert_allclose(ends, [0] * 10 + list(range(10, 101, 10)))
    np.testing.assert_allclose(lines.get_array(), [72] * 10 + [108] * 10)


def test_no_line_crosses_the_ring_at_its_seam():
    _, axes = new_figure()
    segments = np.array(
        trajectories(axes, road_view(10, 70), two_vehicles(), ring=70).get_segments()
    )
    assert set(np.diff(segments[:, :, 1]).ravel()) == {20, 30}
    assert len(segments) == 20 + 2 + 4


def test_a_diagram_in_the_papers_variables():
    view = paper_view(Scales(length=1000, speed=10, density=0.05))
    figure, axes = new_figure()
    speed = np.array([[10.0, 11.0, np.nan], [9.0, 10.0, 10.0]])
    mesh = space_time(axes, view, np.array([0.0, 200.0]), np.arange(3) * 1e3, speed, view.speed)
    colour_bar(figure, mesh, axes, view.speed)
    assert mesh.get_clim() == pytest.approx((-0.1, 0.1))
    assert axes.get_xlim() == (0, 2)


def test_a_replaced_report_takes_its_own_files_with_it_and_no_others(tmp_path):
    first = Report('<a class="own" href="mine.csv">')
    first.table(pd.DataFrame({"a": [1]}), "old", "A table.", label="B")
    assert "Table B." in write(first, tmp_path).read_text(encoding="utf-8")
    (tmp_path / "mine.csv").write_text("kept")
    write(Report("Second"), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"mine.csv", "report.html"}
