"""Figures as matplotlib objects."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import avsim
import avsim_viz
from viewing import SMALL_RING


@pytest.fixture(scope="module")
def run():
    return avsim.run("ring", overrides=SMALL_RING)


@pytest.fixture(scope="module")
def comparison():
    return avsim.compare("ring", methods="particle,lwr", overrides=SMALL_RING)


def test_figures_are_drawn_on_demand_and_once(run, monkeypatch):
    made, original = [], Figure.__init__
    monkeypatch.setattr(Figure, "__init__", lambda *a, **k: made.append(1) or original(*a, **k))
    drawn = avsim_viz.figures(run)
    assert {"paths", "boxes", "profiles"} <= set(drawn) and "boxes" in drawn and not made
    assert isinstance(drawn["boxes"], Figure) and drawn["boxes"] is drawn["boxes"]
    assert len(made) == 1
    with pytest.raises(KeyError, match="Did you mean 'paths'"):
        drawn["path"]


def test_a_figure_keeps_its_look_under_the_callers_settings(run):
    with matplotlib.rc_context({"xtick.labelsize": 30, "axes.facecolor": "black"}):
        before = dict(matplotlib.rcParams.copy())
        figure = avsim_viz.figures(run)["profiles"]
        figure.draw_without_rendering()
        assert {label.get_size() for label in figure.axes[0].get_xticklabels()} == {8}
        assert avsim_viz.plot_profiles(run, Figure().subplots()).get_facecolor() == (0, 0, 0, 1)
        assert dict(matplotlib.rcParams.copy()) == before


def test_plotting_chooses_no_backend():
    program = (
        "import sys, avsim, avsim_viz;"
        "avsim_viz.plot_trajectories(avsim.run('ring', overrides={'duration': 2}));"
        "assert 'matplotlib.pyplot' not in sys.modules;"
        "from matplotlib import pyplot; pyplot.switch_backend('svg');"
        "axes = avsim_viz.plot_profiles(avsim.run('ring', overrides={'duration': 2}));"
        "assert pyplot.gca() is axes and pyplot.get_backend() == 'svg'"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_diagram_and_the_profiles_hold_every_vehicle(run, comparison):
    for result, method in ((run, None), (comparison, "lwr")):
        axes = Figure().subplots()
        assert avsim_viz.plot_space_time(result, axes, method=method) is axes
        assert np.mean(np.asarray(axes.collections[0].get_array()), axis=0) == pytest.approx(
            55, rel=1e-6
        )
    for result, count in ((run, 4), (comparison, 1)):
        lines = avsim_viz.plot_profiles(result, Figure().subplots()).lines[-count:]
        assert [np.mean(line.get_ydata()) for line in lines] == pytest.approx(
            [55] * count, rel=0.01
        )


def test_limits_fix_the_colours(comparison):
    axes = Figure().subplots()
    avsim_viz.plot_trajectories(comparison, axes, limits=(10, "108 km/h"), colour_bar=False)
    assert axes.collections[0].get_clim() == pytest.approx((36, 108))
    assert axes.figure.axes == [axes]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"quantity": "sped"}, "Did you mean 'speed'"),
        ({"times": "1 h"}, "from 0 s to 20 s"),
        ({"methods": ["nm1"]}, "'nm1' has no result here"),
    ],
)
def test_bad_arguments_are_refused(comparison, keywords, message):
    with pytest.raises(avsim.InputError, match=message):
        avsim_viz.plot_profiles(comparison, Figure().subplots(), **keywords)
    with pytest.raises(avsim.InputError, match="no run"):
        avsim_viz.plot_space_time("ring")
