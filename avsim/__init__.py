"""Automated vehicles on lane-free roads. The public names are in `__all__` and docs/api.md."""

from typing import TYPE_CHECKING

from avsim._lazy import lazy_names

if TYPE_CHECKING:
    from avsim import rl as rl
    from avsim._agents.model import TrafficModel as TrafficModel
    from avsim._agents.vehicle import Vehicle as Vehicle
    from avsim._errors import InputError as InputError
    from avsim._errors import RunError as RunError
    from avsim._progress_bar import progress_bar as progress_bar
    from avsim._runs.measure import cumulative_counts as cumulative_counts
    from avsim._runs.measure import detectors as detectors
    from avsim._runs.measure import edie as edie
    from avsim._runs.observe import observe as observe
    from avsim._runs.result import Run as Run
    from avsim._runs.result import export as export
    from avsim._runs.result import open_run as open_run
    from avsim._runs.simulate import run as run
    from avsim._runs.validate import load_scenario as load_scenario
    from avsim._scenario.save import save_scenario as save_scenario
    from avsim._scenario.schema import Scenario as Scenario
    from avsim._studies.compare.study import Comparison as Comparison
    from avsim._studies.compare.study import compare as compare
    from avsim._studies.diagram.study import Diagram as Diagram
    from avsim._studies.diagram.study import fundamental_diagram as fundamental_diagram
    from avsim._studies.paper.study import Reproduction as Reproduction
    from avsim._studies.paper.study import reproduce as reproduce
    from avsim._studies.replay.study import Replay as Replay
    from avsim._studies.replay.study import replay as replay
    from avsim._studies.search.sweep import Sweep as Sweep
    from avsim._studies.search.sweep import sweep as sweep
    from avsim._studies.search.tune import Tuning as Tuning
    from avsim._studies.search.tune import tune as tune
    from avsim._studies.stability.law_check import LawCheck as LawCheck
    from avsim._studies.stability.law_check import check_law as check_law
    from avsim._studies.stability.study import Stability as Stability
    from avsim._studies.stability.study import stability as stability

__all__, __getattr__, __dir__ = lazy_names(__name__, __file__)
