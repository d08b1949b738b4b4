"""Runs the mesa model through a scenario, and records it."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from avsim import _limits
from avsim._agents.model import TrafficModel
from avsim._agents.vehicle import Vehicle
from avsim._errors import InputError, RunError
from avsim._files import prepare_folder
from avsim._progress import Progress, notices, silent
from avsim._runs.oversights import oversights
from avsim._runs.result import Run, open_run
from avsim._runs.resume import is_finished, usable_checkpoint
from avsim._runs.stopwatch import Stopwatch
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._storage import run_folder
from avsim._storage.checkpoint import Checkpoint, write_checkpoint
from avsim._storage.run_folder import Header
from avsim._storage.writer import RunWriter, versions
from avsim._traffic.fleet import GUARD_TALLIES, TALLIES, Fleet
from avsim._traffic.traits import type_table

_CHECKPOINT_SECONDS = 2.0  # The least work between checkpoints.
_WORK_FOR_EACH_CHECKPOINT = 20  # As a multiple of the time that the last one took to write.


def run(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    vehicle_class: Callable[[TrafficModel], Vehicle] | None = None,
    progress: Progress = silent,
) -> Run:
    """Simulate a scenario into the folder `out`, or into memory.

    A collision is a result, and ends the run unless `on_collision` is "count". A run that cannot
    advance raises `RunError`, and its folder keeps what was completed.

    Args:
        scenario: A file, a bundled name, a dictionary or a `Scenario`.
        out: The folder to write. Without one the run stays in memory.
        overrides: New values by dotted key, such as `{"controller.friction": 0.5}`.
        overwrite: Whether to replace a run that is already in `out`.
        resume: Whether to finish an interrupted run of the same scenario in `out`.
        vehicle_class: A subclass of `Vehicle`, whose `step` takes decisions as the run goes.
        progress: Called with a task's name and the fraction done.

    Returns:
        A `Run`, in SI.

    >>> import avsim
    >>> result = avsim.run("ring", overrides={"duration": "5 s"})
    >>> result.status, result.times.tolist()[-1], result.metrics["collisions"]
    ('complete', 5.0, 0.0)
    """
    scenario = load_scenario(scenario, overrides)
    if resume and (out is None or overwrite):
        raise InputError("--resume goes on with the run in --out. Give that, and no --overwrite.")
    checkpoint = None
    if out is not None and resume and Path(out, run_folder.MANIFEST).exists():
        if is_finished(Path(out), scenario):
            return open_run(out)
        overwrite = True
        # What a user's agents remember is in no checkpoint, so they start again.
        checkpoint = None if vehicle_class else usable_checkpoint(Path(out))
    elif out is not None and os.path.isdir(out):  # noqa: PTH112
        # A process that was killed at its very start leaves only hidden files.
        overwrite |= resume and all(name.startswith(".") for name in os.listdir(out))  # noqa: PTH208
        prepare_folder(out, overwrite)

    watch = Stopwatch(checkpoint.facts["timing"] if checkpoint else {})
    model = TrafficModel(scenario, vehicle_class or Vehicle)
    frames = scenario.duration / scenario.record_every + 1
    _check_rows(frames * _mean_on_road(scenario, model._traffic.fleet), is_in_memory=out is None)
    for sentence in oversights(scenario, model._traffic.fleet):
        notices.warning("%s", sentence)
    laws = model._laws
    header = Header(scenario.title, scenario.road, laws.mass, scenario, laws, tuple(model.counts))
    if checkpoint:
        model._restore(checkpoint.state)
    watch.switch_to("output")
    writer = RunWriter(
        out, header, overwrite, keep_parts=checkpoint.facts["parts"] if checkpoint else None
    )
    try:
        return _Recorder(model, writer, watch).record(checkpoint, progress)
    finally:
        writer.close()
        # mesa's cycles keep a model until a full collection. It must not keep the frames as well.
        model._traffic.on_exit = None


def _check_rows(rows: float, is_in_memory: bool) -> None:
    limit = _limits.ROWS_IN_MEMORY if is_in_memory else _limits.RECORDED_ROWS
    remedy = "Raise record_every" + (", or run into a folder." if is_in_memory else ".")
    _limits.check_limit(rows, limit, "The rows to record (vehicles times frames)", remedy)


def _mean_on_road(scenario: Scenario, fleet: Fleet) -> float:
    """The vehicles in a frame: those of the start, and those that enter if they drive freely."""
    road, duration, count = scenario.road, scenario.duration, float(len(fleet))
    times = np.linspace(0.0, duration, 1001)
    # The road holds no more than this, and a lane takes in no more than a vehicle a second.
    abreast = road.width / scenario.vehicles.width if road.layout.has_width else 1.0
    length, _, set_speed, _ = type_table(scenario)
    for source in scenario.sources.values():
        way = (road.length or 0.0) - getattr(source, "start", 0.0)
        stay = math.inf if road.ring and not road.off_ramps else way / set_speed.max()
        due = source.cumulative(duration)
        present = np.interp(times, *due) - np.interp(times - stay, *due)
        count += np.minimum(present, abreast * np.minimum(times, stay)).mean()
    return min(count, len(fleet) + abreast * (road.length or 0.0) / length.min())


class _Recorder:
    def __init__(self, model: TrafficModel, writer: RunWriter, watch: Stopwatch) -> None:
        self._model, self._writer, self._watch = model, writer, watch
        self._last_time, self._contacts = -1.0, len(model.contacts)  # What is written already.
        model._traffic.on_exit = self._note_vehicles

    def record(self, checkpoint: Checkpoint | None, progress: Progress) -> Run:
        try:
            self._record_frames(checkpoint.facts["frames"] if checkpoint else 0, progress)
        except (RunError, InputError) as error:
            self._finish("failed", str(error))
            if folder := self._writer.folder:
                raise type(error)(f"{error}\nWhat was completed is in '{folder}'.") from None
            raise
        except BaseException:
            with contextlib.suppress(OSError):
                self._writer.finish("incomplete", {}, self._watch.read())
            raise
        return self._finish("collision" if self._model.collision else "complete")

    def _record_frames(self, first: int, progress: Progress) -> None:
        model, times = self._model, self._model.traffic_scenario.record_times().tolist()
        self._last_time = times[first - 1] if first else -1.0
        folder, next_checkpoint = self._writer.folder, time.monotonic() + _CHECKPOINT_SECONDS
        rows = 0
        for done, stop in enumerate(times[first:], start=first + 1):
            self._watch.switch_to("solve")
            model._advance(stop)
            self._watch.switch_to("output")
            self._add_frame()
            rows += len(model._traffic.fleet)
            _check_rows(rows, is_in_memory=not folder)  # A jam holds more than was foreseen.
            if folder and (now := time.monotonic()) >= next_checkpoint and model.running:
                self._write_checkpoint(folder, done)
                work = _WORK_FOR_EACH_CHECKPOINT * (time.monotonic() - now)
                next_checkpoint = now + max(_CHECKPOINT_SECONDS, work)
            progress("Simulating", model.clock / times[-1])
            if model.collision:
                break

    def _add_frame(self) -> None:
        self._writer.add_contacts(self._model.contacts[self._contacts :])
        self._contacts = len(self._model.contacts)
        if self._model.clock > self._last_time:
            self._writer.add_frame(self._model.frame(), self._model.counts)
            self._last_time = self._model.clock

    def _write_checkpoint(self, folder: Path, frames: int) -> None:
        self._writer.flush()
        facts = {
            "frames": frames,
            "parts": self._writer.parts,
            "timing": self._watch.read(),
            "versions": versions(),
        }
        write_checkpoint(folder, Checkpoint(self._model._state(), facts))

    def _note_vehicles(self, fleet: Fleet, clock: float, has_left: bool = True) -> None:
        kept = ("vehicle", "controller", "entry_time", "entry_x")
        idle = () if self._model.traffic_scenario.guard.enabled else GUARD_TALLIES
        events, routes = ("disturbed", "unrest") if self._model.traffic_scenario.events else (), {}
        if self._model.traffic_scenario.road.has_ramps:
            taken = np.where(has_left & (fleet.x >= fleet.turn_x), fleet.exit, -1)
            routes = {
                "on_ramp": fleet.origin,
                "off_ramp": taken,
                "missed_exits": fleet.missed_exits,
            }
        self._writer.add_vehicles(
            {name: getattr(fleet, name) for name in kept}
            | {"exit_time": np.full(len(fleet), clock), "exit_x": fleet.x}
            | {"has_left": np.full(len(fleet), has_left)}
            | routes
            | {name: getattr(fleet, name) for name in events}
            | {
                name: row
                for name, row in zip(TALLIES, fleet.tally, strict=True)
                if name not in idle
            }
        )

    def _finish(self, status: str, error: str | None = None) -> Run:
        model, traffic, writer = self._model, self._model._traffic, self._writer
        self._watch.switch_to("output")
        self._add_frame()
        self._note_vehicles(traffic.fleet, model.clock, has_left=False)
        summary: dict[str, Any] = {"time": model.clock, "on_road": len(traffic.fleet)}
        summary |= model.counts | {"solver": traffic.settle().name, "steps": traffic.steps}
        traffic.engine = None  # Its memory is needed for the metrics of a large run.
        if model.collision:
            summary["collision"] = model.collision._asdict()
        if error:
            summary["error"] = error
        elif writer.folder:
            draft = Run(writer.contents())
            draft.status, draft.summary = status, summary
            summary |= draft.metrics
        return Run(writer.finish(status, summary, self._watch.read()))
