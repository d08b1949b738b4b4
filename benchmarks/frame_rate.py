"""Frames a second of the viewer's window, with 1000 vehicles in view at 1280 × 720.

Each frame is the window's own: time advances, everything is drawn, and the picture is copied to the
display. The frame rate is not capped. Without a screen, SDL's dummy display stands in for one.
"playback kept" is the share of 2× real time that was reached: a slow model slows the playback and
not the window. Positions must be those of `avsim.run`, to the bit.
"""

import contextlib
import os
import time

import numpy as np

import avsim
from avsim_viz._viewer import window
from avsim_viz._viewer.controls import Controls
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import Options
from avsim_viz._viewer.picture import Screen
from avsim_viz._viewer.source import Playback
from avsim_viz._viewer.stage import Stage
from timing import conclude, show

VEHICLES, SECONDS, TARGET = 1000, 6.0, 60
COMMON = {"vehicles.count": VEHICLES, "duration": 20}
CASES = {
    # A wide road keeps the bodies large enough for their details, which cost the most.
    "lane-free, 830 m × 48 m": (
        "overtaking",
        {"road.length": 830, "road.width": 48, "vehicles.types": []},
    ),
    "lane-free, 8 km × 10.2 m": ("overtaking", {"road.length": 8000}),
    "single file, 18 km": ("ring", {"road.length": 18000}),
}


def measure(run, is_live):
    options = Options(vehicle=1, charts=True)
    source = Live(run.scenario) if is_live else Playback(run)
    with contextlib.closing(Stage([source], options, is_patient=False)) as stage:
        (session,) = stage.sessions
        stage.rate = 2.0
        controls = Controls(Screen(stage, options, in_window=True))
        window.present(controls, 0.0)
        if session.overlay:
            session.overlay.at(0.0, wait=True)
        stamps, cpu = [time.perf_counter()] * 2, time.process_time()
        while stamps[-1] - stamps[0] < SECONDS:
            window.present(controls, stamps[-1] - stamps[-2])
            stamps.append(time.perf_counter())
        cpu, frames = time.process_time() - cpu, np.diff(stamps[1:])
    picture, last = controls.picture, source.index_at(session.time)
    in_view = {n for strip in picture.strips for n in strip.visible(picture.bodies.x, 0.0)[0]}
    return {
        "in view": len(in_view),
        "frames/s": frames.size / frames.sum(),
        f"÷ {TARGET}": frames.size / frames.sum() / TARGET,
        "99 % within (ms)": 1e3 * np.quantile(frames, 0.99),
        "CPU (ms/frame)": 1e3 * cpu / frames.size,
        "playback kept": session.time / (stage.rate * frames.sum()),
        "same as run": np.array_equal(source.recorded(last).x, run.frame(last).x),
    }


def main():
    if not window.has_screen():
        os.environ["SDL_VIDEODRIVER"] = "dummy"
    rows = []
    for name, (scenario, changes) in CASES.items():
        run = avsim.run(scenario, overrides=COMMON | changes)
        with window.opened(Options().size):
            for mode in ("replay", "live"):
                rows.append({"case": name, "mode": mode} | measure(run, mode == "live"))
    table = show("frame_rate", rows)
    least = table["frames/s"].min()
    conclude(
        {
            "the same result as a plain run": table["same as run"].all(),
            f"at least {least:.0f} frames a second (target {TARGET})": least >= TARGET,
        }
    )


if __name__ == "__main__":
    main()
