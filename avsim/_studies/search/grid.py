"""The combinations of a sweep, numbered so that none need be held in memory."""

import itertools
import json
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from avsim import _limits
from avsim._errors import InputError
from avsim._scenario.keys import Key, read_numbers
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.schema import Scenario
from avsim._scenario.settings import plain

_MOST_PROBES = 300


@dataclass(frozen=True)
class Axis:
    """A varied key, with its values as they were given and as tables show them."""

    key: Key
    values: tuple[Any, ...]
    cells: tuple[Any, ...]  # All numbers, or all text.

    @property
    def is_numeric(self) -> bool:
        """Whether its values lie on a scale."""
        return not isinstance(self.cells[0], str)


@dataclass(frozen=True)
class Combinations:
    """Every combination of the axes' values, the last axis changing fastest, with every seed."""

    scenario: Scenario
    axes: tuple[Axis, ...]
    seeds: tuple[int, ...]

    @property
    def points(self) -> int:
        """The number of combinations."""
        return math.prod(len(axis.values) for axis in self.axes)

    def __len__(self) -> int:
        return self.points * len(self.seeds)

    def scenario_at(self, run: int) -> Scenario:
        """The scenario of a run. An InputError says that the combination is invalid."""
        point, repeat = divmod(run, len(self.seeds))
        settings = _settings({axis.key.name: axis.values for axis in self.axes}, point)
        return load_scenario(self.scenario, settings | {"seed": self.seeds[repeat]})

    def cells(self) -> Iterator[tuple[Any, ...]]:
        """The axes' cells and the seed, for each run in order."""
        return itertools.product(*(axis.cells for axis in self.axes), self.seeds)


def make_grid(
    source: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any],
    repeats: int,
) -> Combinations:
    """Check a sweep's keys, values and size. A varied `seed` takes the place of repeats."""
    check_count(repeats, "repeats")
    check_keys(vary, overrides)
    lists = {key: _values(key, values) for key, values in vary.items()}
    points = math.prod(map(len, lists.values()))
    remedy = "Take fewer values or repeats, or search with `avsim tune`."
    runs = min(points * repeats, 10**300)
    _limits.check_limit(runs, _limits.SWEEP_RUNS, "The runs of the sweep", remedy)
    seeds = lists.pop("seed", None)
    points //= len(seeds or [0])
    order = [0, *random.Random(0).sample(range(1, points), min(points - 1, _MOST_PROBES))]
    scenario = base_scenario(source, overrides, (_settings(lists, point) for point in order))
    axes = tuple(_axis(key, values, scenario) for key, values in lists.items())
    if seeds is None:
        seeds = list(range(scenario.seed, scenario.seed + repeats))
    elif repeats > 1:
        raise InputError("Repeats vary the seed already. Give repeats or vary seed, not both.")
    elif not all(type(seed) is int and seed >= 0 for seed in seeds) or len({*seeds}) < len(seeds):
        raise InputError("seed: give different whole numbers of 0 or more.")
    return Combinations(scenario, axes, tuple(seeds))


def base_scenario(
    source: ScenarioSource, overrides: Mapping[str, Any], probes: Iterable[dict[str, Any]]
) -> Scenario:
    """The scenario to vary, once one of the `probes` has shown that the keys make sense.

    It may be valid only with a varied key, as noise is with a sampling period: that probe is then
    the base, since every run replaces its values.
    """
    try:
        base = load_scenario(source, overrides)
    except InputError:
        base = None
    errors = []
    for settings in probes:
        try:
            if base is None:
                return load_scenario(source, {**overrides, **settings})
            load_scenario(base, settings)
        except InputError as error:
            errors.append(error)
        else:
            return base
    raise errors[0]


def check_count(value: Any, name: str) -> None:
    """Refuse anything but a positive whole number."""
    if type(plain(value)) is not int or value < 1:
        raise InputError(f"{name}: {value!r:.60} will not do. Give a whole number of 1 or more.")


def check_keys(vary: Any, overrides: Mapping[str, Any]) -> None:
    """Refuse keys that are not text, or that something else would set too."""
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError('vary: give a dictionary by key, as in {"controller.friction": (0.5, 1)}.')
    for key in vary.keys() & overrides.keys():
        raise InputError(f"{key} is both set and varied. Keep one of the two.")
    for earlier, later in itertools.combinations(vary, 2):
        if earlier.startswith(f"{later}."):
            raise InputError(f"{later} would replace {earlier}. Name {later} first.")


def _values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of the values to try, as in [0.5, 1, 2].")
    listed = list(itertools.islice(values, _limits.SWEEP_RUNS + 1))
    if not listed:
        raise InputError(f"{key}: there is no value to try. Give one or more.")
    return [plain(value) for value in listed]


def _settings(lists: Mapping[str, Sequence[Any]], point: int) -> dict[str, Any]:
    chosen = {}
    for key in reversed(list(lists)):
        point, place = divmod(point, len(lists[key]))
        chosen[key] = lists[key][place]
    return {key: chosen[key] for key in lists}


def _axis(name: str, values: list[Any], scenario: Scenario) -> Axis:
    key, numbers = read_numbers(name, values, scenario.scales is not None)
    cells: list[Any] = numbers
    if None in numbers:
        cells = [value_text(value) for value in values]
        uses = Counter(cells)  # Different functions can have one name.
        cells = [
            f"{cell} {place + 1}" if callable(values[place]) and uses[cell] > 1 else cell
            for place, cell in enumerate(cells)
        ]
    elif not all(abs(cell) < 1e30 for cell in cells):
        raise InputError(f"{name}: give finite numbers.")
    cell, count = Counter(cells).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name}: {key.text(cell):.60} is listed twice. Keep one.")
    return Axis(key, tuple(values), tuple(cells))


def value_text(value: Any) -> str:
    """A value of any kind, as text."""
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if value is None or isinstance(value, str):
        return "default" if value is None else value
    return json.dumps(
        value, ensure_ascii=False, default=lambda item: getattr(item, "__name__", "?")
    )
