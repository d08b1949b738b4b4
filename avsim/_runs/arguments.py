"""Arguments that may be written with a unit, or as a run's folder."""

import os
from collections.abc import Iterable
from typing import Any

from avsim._errors import InputError
from avsim._input.units import Dimension, to_si
from avsim._runs.result import Run, open_run

Quantity = float | str  # An SI number, or a string with its unit.
RunSource = Run | str | os.PathLike[str]


def quantity(name: str, value: Any, dimension: Dimension, *, positive: bool = False) -> float:
    """The argument `name` in SI."""
    try:
        number = to_si(value.item() if hasattr(value, "dtype") else value, dimension)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if positive and number <= 0:
        raise InputError(f"{name}: {value} is not above 0. Make it so.")
    return number


def quantities(name: str, values: Any, dimension: Dimension) -> list[float]:
    """One quantity or several, in SI."""
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    return [quantity(name, value, dimension) for value in (values if is_many else [values])]


def recorded(run: RunSource) -> Run:
    """A run that spans some time."""
    run = run if isinstance(run, Run) else open_run(run)
    if run.times.size < 2:
        raise InputError("The run has fewer than two frames. Finish it with `avsim run --resume`.")
    return run
