"""Which of the paper's guarantees hold for a viscosity law."""

from avsim._input.values import Code
from avsim._laws.conditions import LawCheck as LawCheck
from avsim._scenario.load import ScenarioSource, load_scenario
from avsim._scenario.user_law import examine


def check_law(law: Code, scenario: ScenarioSource = "belt") -> LawCheck:
    """Check (2.17), (2.18) and (2.41) for a function k(r, R), a built-in name or "file.py:name".

    R is the scenario's max_density over its interaction_density; the default has the paper's.
    Raises `InputError` for a law that cannot be simulated.
    """
    key = "controller.viscosity_law"
    loaded = load_scenario(scenario, {key: law})
    return examine(loaded, loaded.controller.viscosity_law, key)[1]
