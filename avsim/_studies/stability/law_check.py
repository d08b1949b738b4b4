"""Which of the paper's guarantees hold for a viscosity law."""

from avsim._input.values import Code
from avsim._laws.conditions import LawCheck as LawCheck
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.user_law import examine


def check_law(law: Code, scenario: ScenarioSource = "belt") -> LawCheck:
    """Check which of the paper's conditions, (2.17), (2.18) and (2.41), a viscosity law meets.

    A law that cannot be simulated raises `InputError`.

    Args:
        law: A function k(r, R), a built-in law's name, or "file.py:function". r is the density
            over `interaction_density`, and runs from 1 to R.
        scenario: Gives R, its `max_density` over its `interaction_density`. Default: the paper's.

    Returns:
        A `LawCheck`.

    >>> import avsim
    >>> avsim.check_law(lambda r, R: (r - 1) ** 2 / (R - r) ** 2).has_barrier
    True
    """
    key = "controller.viscosity_law"
    loaded = load_scenario(scenario, {key: law})
    return examine(loaded, loaded.controller.viscosity_law, key)[1]
