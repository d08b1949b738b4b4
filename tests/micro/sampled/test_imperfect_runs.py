"""A few of the random imperfect scenarios, all of which the benchmark runs."""

import importlib
from pathlib import Path

import pytest


@pytest.mark.parametrize("seed", [*range(7), 41])
def test_an_imperfect_run_ends_in_a_result_at_bounded_speeds(seed, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    status, fastest = importlib.import_module("imperfect_runs").outcome(seed)
    assert status in ("complete", "collision") and fastest < 1.5
