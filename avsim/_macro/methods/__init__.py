"""The macroscopic methods. Each file here defines one `Solver`, and is found without a list."""

import pkgutil
from importlib import import_module

from avsim._errors import InputError, suggestion
from avsim._macro.protocol import Resolution, TooSlow, Vehicles
from avsim._macro.solver import Solver
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile

PATIENCE = 1800.0  # Seconds of estimated work past which a method is refused.


def _discover() -> dict[str, type[Solver]]:
    """The methods in order of rank. Each has its file's name, with - for _."""
    found = {}
    for file in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{file.name}")
        for value in vars(module).values():
            is_own = isinstance(value, type) and value.__module__ == module.__name__
            if is_own and issubclass(value, Solver):
                found[file.name.replace("_", "-")] = value
    return dict(sorted(found.items(), key=lambda item: item[1].rank))


METHODS = _discover()


def make_solver(
    name: str,
    scenario: Scenario,
    start: Profile | None,
    resolution: Resolution | None = None,
    *,
    vehicles: Vehicles | None = None,
    patience: float = PATIENCE,
) -> Solver:
    """Set up a method, from the fields `start`; None is an empty road.

    Raises `Unsupported` if the method cannot represent the scenario, `TooSlow` (one kind of that)
    if it would need more than `patience` seconds, and `UnstableStep`.
    """
    if name not in METHODS:
        raise InputError(f"'{name}' is not a macroscopic method. {suggestion(name, METHODS)}")
    solver = METHODS[name](scenario, start, resolution or Resolution(), vehicles)
    cost = solver.cost()
    if cost.seconds > patience:
        raise TooSlow(
            f"{solver.label} would need about {_in_words(cost.seconds)} for its "
            f"{cost.steps:.1e} steps. {solver.remedy}"
        )
    return solver


def _in_words(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.6g} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
