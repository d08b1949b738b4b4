"""avsim's viewer, videos and reports."""

from typing import TYPE_CHECKING

from avsim._results import lazy_names

if TYPE_CHECKING:
    from avsim_viz._demo import demo as demo
    from avsim_viz._plots.results import plot_profiles as plot_profiles
    from avsim_viz._plots.results import plot_space_time as plot_space_time
    from avsim_viz._plots.results import plot_trajectories as plot_trajectories
    from avsim_viz._report import figures as figures
    from avsim_viz._report import summary as summary
    from avsim_viz._report import write_report as write_report
    from avsim_viz._viewer.api import save_screenshot as save_screenshot
    from avsim_viz._viewer.api import save_video as save_video
    from avsim_viz._viewer.api import watch as watch
    from avsim_viz._viewer.window import has_screen as has_screen

__all__, __getattr__, __dir__ = lazy_names(__name__, __file__)
