"""A running model as a source of frames.

The model goes from one of the scenario's record times to the next, as in `avsim run`, and changes
take effect at those times alone. So neither the frame rate nor the playback rate alters a result.
It runs in a thread of its own, so that a slow model slows the playback but not the window.
"""

import time as clock
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from avsim import InputError, RunError, Scenario, TrafficModel, load_scenario
from avsim._results import Frame, Progress, apply_event
from avsim_viz._viewer.source import Contacts, Ending, Source, collision_ending

KEPT_BYTES = 256_000_000  # Older frames are dropped, and can no longer be scrubbed to.
_FRAME_OVERHEAD = 2000  # Bytes for a frame's Python objects.
_BATCH_SECONDS = 0.05


@dataclass
class _Batch:
    """What one turn of the model's thread produced."""

    frames: list[tuple[Frame, dict[str, int]]] = field(default_factory=list)  # With the counts.
    contacts: list[Any] = field(default_factory=list)
    scenario: Scenario | None = None
    refusals: list[str] = field(default_factory=list)
    ending: Ending | None = None


class Live(Source):
    """Simulates a scenario as far as it is watched."""

    scenario: Scenario

    def __init__(self, scenario: Scenario) -> None:
        self.start, self.end, self._scripted = 0.0, scenario.duration, len(scenario.events)
        self.detectors = scenario.detectors.positions
        self.refusals: list[str] = []  # The model's reasons for changes that it did not take.
        self._changes: list[Any] = []
        self._thread = ThreadPoolExecutor(1, "avsim-model")
        self._turn: Future[_Batch] | None = None
        self._begin(TrafficModel(scenario))

    def _begin(self, model: TrafficModel) -> None:
        super().__init__(model)
        self._model, self._upcoming = model, iter(self.scenario.record_times()[1:])
        first, self.contacts, self.ending = model.frame(), Contacts(), None
        self._kept = deque([(first, model.counts)])
        self._bytes, self.times = _size(first), np.array([first.time])

    def restart(self, overrides: dict[str, Any]) -> bool:
        """Begin again with other values of some keys. Gives whether the scenario took them."""
        self.settle()
        try:
            self._begin(TrafficModel(load_scenario(self.scenario, overrides)))
        except (InputError, RunError) as error:
            self.refusals.append(str(error))
            return False
        return True

    def recorded(self, index: int) -> Frame:
        return self._kept[index][0]

    def counts(self, time: float) -> dict[str, int]:
        return self._kept[self.index_at(time)][1]

    def prepare(self, until: float, progress: Progress) -> None:
        """Simulate up to `until` ahead of the viewing, as far as all frames can be kept."""
        while self.times[-1] < until and not self.is_whole and self._bytes < KEPT_BYTES / 2:
            self._take(self._work([], until))
            progress("Simulating", min(1.0, self.times[-1] / until))

    def apply(self, event: Any) -> None:
        """Let an event begin at the time that the model has reached."""
        self._changes.append(event)

    def rewind(self, time: float) -> None:
        """Forget the frames and the changes after `time`, so that the run can go another way.

        The model starts again and repeats the frames that are kept.
        """
        self.settle()
        count = self.index_at(time) + 1
        while len(self._kept) > count:
            self._bytes -= _size(self._kept.pop()[0])
        self.times, self.ending = self.times[:count], None
        self.contacts.forget(self.times[-1])
        scripted, made = (
            self.scenario.events[: self._scripted],
            self.scenario.events[self._scripted :],
        )
        changes = [event for event in made if event.time < self.times[-1]]
        events = [event.model_dump(mode="json") for event in (*scripted, *changes)]
        self.scenario = load_scenario(self.scenario, {"events": events})
        self.changed_at = changes[0].time if changes else None
        self._model = TrafficModel(self.scenario)
        self._upcoming = iter(self.scenario.record_times()[1:])

    def reach(self, time: float, wait: bool) -> None:
        while True:
            if self._turn is not None and (wait or self._turn.done()):
                turn, self._turn = self._turn, None
                self._take(turn.result())
            if self._turn or self.is_whole or (self.times[-1] >= time and not self._changes):
                return
            if self._changes and self._model.clock < self.times[-1]:  # After `rewind`.
                self._turn = self._thread.submit(self._work, [], self.times[-1])
                continue
            events, self._changes = self._changes, []
            self._turn = self._thread.submit(self._work, events, time)

    def settle(self) -> None:
        """Wait until `scenario` holds every change that has been asked for."""
        self.reach(self.start, wait=True)

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def _work(self, events: list[Any], until: float) -> _Batch:
        model, batch, known = self._model, _Batch(), len(self._model.contacts)
        deadline = clock.perf_counter() + _BATCH_SECONDS
        try:
            for event in events:
                self._change(event, batch)
            while model.clock < min(until, self.end) and model.collision is None:
                model.advance_to(float(next(self._upcoming)))
                batch.frames.append((model.frame(), model.counts))
                if clock.perf_counter() > deadline:
                    break
        except (RunError, InputError) as error:
            batch.ending = Ending("failed", str(error))
        batch.contacts = [(each.time, each.vehicles) for each in model.contacts[known:]]
        if model.collision is not None:
            batch.ending = collision_ending(model.collision)
        return batch

    def _change(self, event: Any, batch: _Batch) -> None:
        try:
            batch.scenario = apply_event(self._model, event)
        except (InputError, RunError) as error:
            batch.refusals.append(str(error))

    def _take(self, batch: _Batch) -> None:
        if batch.scenario is not None:
            self.scenario = batch.scenario
            if self.changed_at is None:
                self.changed_at = float(self.times[-1])
        self.refusals += batch.refusals
        self.ending = batch.ending
        repeated = self.times[-1] or -1.0  # After `rewind`, the model meets these again.
        self.contacts.extend(each for each in batch.contacts if each[0] > repeated)
        fresh = [entry for entry in batch.frames if entry[0].time > self.times[-1]]
        self._kept += fresh
        self._bytes += sum(_size(frame) for frame, _ in fresh)
        while self._bytes > KEPT_BYTES and len(self._kept) > len(fresh) + 2:
            self._bytes -= _size(self._kept.popleft()[0])
        times = np.append(self.times, [frame.time for frame, _ in fresh])
        self.times = times[-len(self._kept) :]


def _size(frame: Frame) -> int:
    return _FRAME_OVERHEAD + sum(getattr(part, "nbytes", 0) for part in vars(frame).values())
