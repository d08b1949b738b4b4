"""Recorded traffic as an experiment: simulated followers behind the recorded leader."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from avsim._arrays import Floats
from avsim._controllers import idm
from avsim._display import Displayed
from avsim._errors import InputError, RunError
from avsim._input import units
from avsim._progress import Progress, notices, silent
from avsim._runs.arguments import Quantity, RunSource, quantity, recorded
from avsim._runs.observe import observe
from avsim._runs.remarks import collected_warnings
from avsim._runs.result import Run
from avsim._runs.simulate import run
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._studies.replay.measures import follower_measures, over_followers
from avsim._studies.replay.platoon import Domain, Platoon, Wish, find_platoon

_HEADROOM = 1.2  # Default speed limits and desires lie this far above the greatest recorded speed.


@dataclass(frozen=True)
class Replay(Displayed):
    """The result of `replay`: recorded followers beside simulated ones, in SI.

    A `driver` in its tables is "recorded" or a controller's name, and `place` 0 is the leader.

    Attributes:
        series: A row for each driver, time and vehicle, on the recording's clock.
        followers: A row of measures for each driver and vehicle. `amplification` is its range of
            speed over the leader's. `start_effect` is the amplification found behind a steady
            leader, which comes only from the followers' moving to the gaps that they prefer.
        outcomes: How each controller's simulation ended.
        scenarios: Each controller's scenario, whose time counts from the start of the replay.
        runs: Each controller's `Run`, on that same clock.
        recording: The `Run` that was replayed.

    >>> import avsim
    >>> recording = avsim.run("braking", overrides={"duration": "20 s", "vehicles.count": 3})
    >>> avsim.replay(recording).outcomes
    {'bidirectional': 'complete', 'idm': 'complete'}
    """

    recording: Run
    series: pd.DataFrame
    followers: pd.DataFrame
    outcomes: dict[str, str]
    scenarios: dict[str, Scenario]
    runs: dict[str, Run]
    ending: str  # Why the replay is shorter than the recording or than was asked, if it is.
    warm_up: float
    remarks: list[str]  # Why it begins late or leaves vehicles out, and the runs' warnings.

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each driver, over all followers. Amplification is the last one's."""
        return over_followers(self.followers).reindex(["recorded", *self.outcomes]).reset_index()


def replay(
    source: RunSource,
    scenario: ScenarioSource | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    start: Quantity | None = None,
    duration: Quantity | None = None,
    leader: int | str | None = None,
    followers: int | None = None,
    warm_up: Quantity = 0.0,
    progress: Progress = silent,
) -> Replay:
    """Drive a leader as it was recorded, and simulate its followers by a controller and by IDM.

    Args:
        source: A `Run`, its folder, or a file that `observe` reads without options.
        scenario: Gives the controller and [idm]. Default: the paper's gains, with the leader's
            median speed as the set speed.
        overrides: New values by dotted key, such as `{"controller.friction": 0.5}`.
        start: The recorded time to start from, in s or with a unit. Default: the instant with the
            most driving still ahead.
        duration: In s or with a unit. Default: until a vehicle leaves the platoon or cuts in.
        leader: The leader's id. Default: a vehicle near the front.
        followers: How many. Default: all in single file, and otherwise five in the leader's lane.
        warm_up: The time at the start that the measures leave out, in s or with a unit.
        progress: Called with a task's name and the fraction done.

    Returns:
        A `Replay`.

    >>> import avsim
    >>> recording = avsim.run("braking", overrides={"duration": "20 s", "vehicles.count": 3})
    >>> avsim.replay(recording, followers=1).summary.driver.tolist()
    ['recorded', 'bidirectional', 'idm']
    """
    if not isinstance(source, Run) and not os.path.isdir(source):  # noqa: PTH112
        source = _observed(source, progress)
    recording = recorded(source)
    if abs(recording.mass - 1) > 0.05:
        raise InputError("This run holds particles and not vehicles. Replay one without a count.")
    if followers is not None and not (isinstance(followers, int | np.integer) and followers > 0):
        raise InputError("followers: give a whole number of 1 or more.")
    start = None if start is None else quantity("start", start, units.TIME)
    if duration is not None:
        duration = quantity("duration", duration, units.TIME, positive=True)
    overrides = overrides or {}
    fastest = float(recording.trajectories["speed"].max())
    domain = _domain(_base(scenario, overrides, 1.0, fastest))
    platoon = find_platoon(recording, Wish(leader, followers, start, duration), domain)
    warm_up = quantity("warm_up", warm_up, units.TIME)
    if not 0 <= warm_up <= platoon.times[-3] - platoon.times[0]:
        raise InputError(f"warm_up: keep it from 0 to below {np.ptp(platoon.times):g} s.")
    if np.isnan(platoon.length).any():
        raise InputError(
            "The recording has no vehicle lengths, so its gaps are unknown. Run `avsim observe` "
            "with --vehicle-length, and replay its folder."
        )
    scenarios = _scenarios(platoon, scenario, overrides, recording.title)
    motions = {"recorded": platoon.recorded}
    outcomes, runs, undisturbed, remarks = {}, {}, {}, list(platoon.remarks)
    for driver, planned in scenarios.items():
        try:
            with collected_warnings() as warnings:
                runs[driver] = run(planned, progress=progress)
        except InputError as error:
            raise InputError(
                f"The scenario cannot be replayed from {platoon.times[0]:g} s. Change it, or "
                f"choose another --start. {error}"
            ) from None
        except RunError as error:
            outcomes[driver] = f"failed, with times counted from the replay's start: {error}"
        else:
            motions[driver] = _at_recorded_times(runs[driver], platoon)
            outcomes[driver] = _outcome(runs[driver], platoon)
            remarks += [f"{driver}, timed from the replay's start: {text}" for text in warnings]
            with contextlib.suppress(RunError), collected_warnings():
                steady = run(_with_steady_leader(planned, platoon), progress=progress)
                undisturbed[driver] = _at_recorded_times(steady, platoon)[1]
    series = pd.concat([_series(name, platoon, *motion) for name, motion in motions.items()])
    table = pd.concat(
        follower_measures(name, platoon, *motion, undisturbed.get(name), warm_up)
        for name, motion in motions.items()
    )
    series, table = series.reset_index(drop=True), table.reset_index(drop=True)
    return Replay(
        recording, series, table, outcomes, scenarios, runs, platoon.ending, warm_up, remarks
    )


def _observed(file: str | os.PathLike[str], progress: Progress) -> Run:
    """The advice about a file names options that only `observe` has."""
    detour = "Such options belong to `avsim observe`: run that first, and replay its folder."
    try:
        recording = observe(file, progress=progress)
    except InputError as error:
        raise InputError(
            f"{error} {detour}" if " --" in str(error).replace("`", " ") else str(error)
        ) from None
    if any("`--" in doubt for doubt in recording.summary["doubts"]):
        notices.warning(detour)
    return recording


def _base(
    source: ScenarioSource | None, overrides: Mapping[str, Any], cruise: float, fastest: float
) -> Scenario:
    """The user's scenario, or the paper's gains at speeds that suit the recording."""
    if source is None:
        source = load_scenario("belt")
        limit = max(source.controller.max_speed, _HEADROOM * fastest)
        speeds = {"set_speed": f"{cruise:.4g} m/s", "max_speed": f"{limit:.4g} m/s"}
        overrides = {f"controller.{key}": value for key, value in speeds.items()} | dict(overrides)
    base = load_scenario(source, overrides)
    if not base.road.layout.keeps_order:
        raise InputError(
            "A replay is in single file. Give a --scenario in single file, or leave it out."
        )
    return base


def _domain(base: Scenario) -> Domain:
    is_bounded = base.speed_limit < np.inf
    return Domain(base.speed_limit, 1 / base.controller.max_density if is_bounded else 0.0)


def _scenarios(
    platoon: Platoon, source: ScenarioSource | None, overrides: Mapping[str, Any], title: str
) -> dict[str, Scenario]:
    """The controller's scenario and IDM's."""
    fastest, cruise = float(platoon.speed.max()), max(float(np.median(platoon.speed[:, 0])), 1.0)
    base, roomy = _base(source, overrides, cruise, fastest), _HEADROOM * fastest
    elapsed = platoon.times - platoon.times[0]
    start = {"vehicle": platoon.vehicles, "x [m]": platoon.x[0], "length [m]": platoon.length}
    # Noise can give a vehicle at rest a speed below 0, at which no model is defined.
    speed = np.maximum(platoon.speed, 0.0)
    # The leader is scripted throughout. As an IDM vehicle it may also stand still.
    start |= {"speed [m/s]": speed[0], "controller": ["idm"] + [""] * (speed.shape[1] - 1)}
    tables = {"start.csv": start, "leader.csv": {"time [s]": elapsed, "speed [m/s]": speed[:, 0]}}
    changes = {
        "title": f"Replay of {title}",
        "duration": f"{float(elapsed[-1])!r} s",
        "record_every": f"{np.median(np.diff(elapsed)):.6g} s",
        "vehicles": {"file": "start.csv"},
        "events": [{"kind": "replay", "file": "leader.csv"}],
    } | dict.fromkeys(("road", "inflow", "detectors", "solver.method"))
    files = {
        name: pd.DataFrame(table).to_csv(index=False).encode() for name, table in tables.items()
    }
    controlled = load_scenario(base, changes, files=files)
    tested = [spec.name for spec in base.specs if spec is not idm.SPEC]
    if not tested:
        return {"idm": controlled}
    # A driver whose desired speed is the leader's own would fall ever further behind.
    desire = f"{max(base.arz.free_speed, roomy):.4g} m/s"
    human = {"controller": {"kind": "idm", "set_speed": desire}, "mix": None, "imperfections": None}
    return {tested[0]: controlled, "idm": load_scenario(controlled, human)}


def _with_steady_leader(scenario: Scenario, platoon: Platoon) -> Scenario:
    speed = max(float(platoon.speed[0, 0]), 0.0)
    table = f"time [s],speed [m/s]\n0,{speed!r}\n{scenario.duration!r},{speed!r}\n"
    return load_scenario(scenario, files={"leader.csv": table.encode()})


def _at_recorded_times(result: Run, platoon: Platoon) -> tuple[Floats, Floats]:
    """Positions and speeds over (time, vehicle), which are NaN after a collision."""
    elapsed, frames = platoon.times - platoon.times[0], list(result.frames())
    x, speed = (
        np.column_stack([np.interp(elapsed, result.times, path, right=np.nan) for path in paths.T])
        for paths in (np.array([f.x for f in frames]), np.array([f.speed for f in frames]))
    )
    return x, speed


def _outcome(result: Run, platoon: Platoon) -> str:
    if not result.collision:
        return "complete"
    vehicles = " and ".join(map(str, result.collision.vehicles))
    return f"collision of vehicles {vehicles} at {platoon.times[0] + result.collision.time:.5g} s"


def _series(driver: str, platoon: Platoon, x: Floats, speed: Floats) -> pd.DataFrame:
    frames, count = x.shape
    columns = {
        "driver": driver,
        "time": np.repeat(platoon.times, count),
        "place": np.tile(np.arange(count), frames),
        "vehicle": platoon.vehicles * frames,
        "x": x.ravel(),
        "speed": speed.ravel(),
        "gap": platoon.gaps(x).ravel(),
    }
    return pd.DataFrame(columns).dropna(subset="x")
