"""A macroscopic solution to draw over the vehicles' profiles, solved in the background."""

import threading
from collections.abc import Iterator

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError, RunError
from avsim._macro.methods import make_solver
from avsim._macro.protocol import Snapshot, Unsupported
from avsim._macro.solver import Solver
from avsim._scenario.gains import has_built_in_laws
from avsim._scenario.schema import Scenario
from avsim._studies.start_fields import start_profile
from avsim._traffic.profile import Profile

# The models of each `Spec.continuum`, in order of preference.
_MODELS = {"automated": ("nm1", "reduced"), "human": ("arz",)}
_PATIENCE = 10.0  # Seconds of estimated work past which the next method is tried.
_TIMES, _POINTS = 600, 400
_LOOKAHEAD = 8  # Snapshots that are solved before they are needed.


def has_overlay(scenario: Scenario) -> bool:
    """Whether one macroscopic model stands for all the vehicles, and needs no user's code."""
    is_one_kind = len(scenario.specs) == 1 and scenario.spec.continuum in _MODELS
    return is_one_kind and has_built_in_laws(scenario.controller) and scenario.custom is None


class Overlay:
    """The scenario's macroscopic model, solved only as far as it is looked at."""

    def __init__(self, scenario: Scenario) -> None:
        self.label = ""  # The method's name, once one is chosen.
        self.reason = ""  # Why there is no solution, or none beyond some time.
        self._scenario, self._times = scenario, _snapshot_times(scenario)
        self._solved: list[Floats] = []  # Rows of x, density and speed.
        self._wanted, self._is_over = 0, False
        self._news = threading.Condition()
        self._thread = threading.Thread(target=self._solve, name="avsim-overlay", daemon=True)

    def at(self, time: float, wait: bool = False) -> Profile | None:
        """The solution at `time`, or None if it is not there. Only `wait` makes this block."""
        if self._thread.ident is None:
            self._thread.start()
        later = min(max(1, int(np.searchsorted(self._times, time))), self._times.size - 1)
        with self._news:
            self._wanted = max(self._wanted, later + _LOOKAHEAD)
            self._news.notify_all()
            if wait:
                self._news.wait_for(lambda: self._is_over or len(self._solved) > later)
        if len(self._solved) <= later:
            return None
        share = np.interp(time, self._times[later - 1 : later + 1], (0.0, 1.0))
        return Profile(*((1 - share) * self._solved[later - 1] + share * self._solved[later]))

    def close(self) -> None:
        """Stop solving."""
        with self._news:
            self._is_over = True
            self._news.notify_all()

    def _solve(self) -> None:
        try:
            solver = self._first_solver()
            self.label = solver.label
            for snapshot in solver.snapshots(self._due_times()):
                rows = self._resampled(snapshot, solver.is_automated)
                with self._news:
                    self._solved.append(rows)
                    self._news.notify_all()
        except (InputError, RunError) as error:
            self.reason = str(error)
        finally:
            self.close()

    def _first_solver(self) -> Solver:
        scenario = self._scenario
        *preferred, last = _MODELS[scenario.spec.continuum]
        start = start_profile(scenario)
        for name in preferred:
            try:
                return make_solver(name, scenario, start, patience=_PATIENCE)
            except Unsupported:
                continue
        return make_solver(last, scenario, start, patience=6 * _PATIENCE)

    def _due_times(self) -> Iterator[float]:
        for time in self._times:
            with self._news:
                self._news.wait_for(lambda: self._is_over or len(self._solved) <= self._wanted)
                if self._is_over:
                    return
            yield float(time)

    def _resampled(self, snapshot: Snapshot, is_automated: bool) -> Floats:
        """Points that move with the traffic's features, so that two snapshots can be blended."""
        scenario, road = self._scenario, self._scenario.road
        if road.ring:
            is_carried = is_automated and not road.zones
            start = scenario.controller.set_speed * snapshot.time if is_carried else 0.0
            x = np.linspace(start, start + road.ring, _POINTS)
        else:
            held = np.flatnonzero(snapshot.density >= 1e-4 * snapshot.density.max())
            x = np.linspace(snapshot.edges[held[0]], snapshot.edges[held[-1] + 1], _POINTS)
        fields = (snapshot.density, snapshot.speed)
        values = [np.interp(x, snapshot.centres, f, period=road.ring or None) for f in fields]
        return np.stack([x, *values])


def _snapshot_times(scenario: Scenario) -> Floats:
    """The record times; of a long run, all the early ones and then ever fewer."""
    times = scenario.record_times()
    if times.size <= _TIMES:
        return times
    return times[np.unique((np.linspace(0, 1, _TIMES) ** 2 * (times.size - 1)).round().astype(int))]
