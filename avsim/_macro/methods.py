"""The macroscopic methods by name."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from avsim._errors import InputError, suggestion
from avsim._macro.protocol import Resolution, Solver, TooSlow

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario
    from avsim._traffic.profile import Profile

PATIENCE = 1800.0  # Seconds of estimated work past which a method is refused.


class Method(NamedTuple):
    """A method's description. Its module is imported only when it is used."""

    label: str
    is_automated: bool  # Whether it models automated vehicles or human drivers.
    order: int  # Formal order in the cell or particle size, where the solution is smooth.
    solver: str  # "module:class"
    remedy: str  # For a run that would take too long.


_COARSER = "Use a larger grid.cell, leave grid.step out, or shorten the duration."
_IMPLICIT = "Use a larger grid.cell (twice the cell is an eighth of the work), or `reduced`."
_FEWER = (
    "Use fewer particles (half the vehicles.count is an eighth of the work), or `particle`, which "
    "solves the same equations implicitly."
)

METHODS = {
    "nm1": Method("NM1", True, 1, "nm1:Nm1", _IMPLICIT),
    "nm2": Method("NM2", True, 2, "nm2:Nm2", _FEWER),
    "reduced": Method("Reduced model", True, 2, "reduced:Reduced", _COARSER),
    "arz": Method("ARZ", False, 2, "arz:Arz", _COARSER),
    "arz-central": Method("ARZ, central scheme", False, 2, "arz_central:ArzCentral", _COARSER),
    "lwr": Method("LWR", False, 2, "lwr:Lwr", _COARSER),
}


def make_solver(
    name: str,
    scenario: "Scenario",
    start: "Profile | None",
    resolution: Resolution | None = None,
    *,
    patience: float = PATIENCE,
) -> Solver:
    """Set up a method, from the fields `start`; None is an empty road.

    Raises `Unsupported` if the method cannot represent the scenario, `TooSlow` (one kind of that)
    if it would need more than `patience` seconds, and `UnstableStep`.
    """
    if name not in METHODS:
        raise InputError(f"'{name}' is not a macroscopic method. {suggestion(name, METHODS)}")
    method = METHODS[name]
    module, kind = method.solver.split(":")
    build = getattr(import_module(f"avsim._macro.{module}"), kind)
    solver: Solver = build(scenario, start, resolution or Resolution())
    cost = solver.cost()
    if cost.seconds > patience:
        raise TooSlow(
            f"{method.label} would need about {_in_words(cost.seconds)} for its "
            f"{cost.steps:.1e} steps. {method.remedy}"
        )
    return solver


def _in_words(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.6g} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
