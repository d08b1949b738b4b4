"""A user's own function, which the scenario names."""

from typing import TYPE_CHECKING

from pydantic import Field

from avsim._controllers import idm
from avsim._controllers._in_file import steady_speed
from avsim._controllers._spec import Program, Spec
from avsim._input.values import Code, Number, Section
from avsim._layout import Layout

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario


class Custom(Section):
    """A user's whole controller."""

    function: Code = Field(examples=['"file.py:function"'])
    """"file.py:function", which returns a vehicle's acceleration."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Numbers that the function receives by name."""


class _FromScenario(Spec):
    def program(self, scenario: "Scenario", layout: Layout) -> Program | None:
        given = scenario.custom
        if given is None:
            return None
        return Program(self.table, given.function, given.parameters, self.memory, self.sight)


# Nothing is known of the function, so its vehicles enter and start as human drivers would.
SPEC = _FromScenario(
    name="custom",
    label="Custom",
    about="Vehicles that run the `custom` function.",
    colour="#56b4e9",
    screen_colour="#b2a0ff",
    dashes=(0, (3, 3)),
    marker="X",
    layouts=(Layout.SINGLE_FILE, Layout.PLANE),
    gains=Custom,
    entry_gap=idm.SPEC.entry_gap,
    steady_speed=lambda scenario, density, length: steady_speed(
        idm.SPEC, scenario, density, length
    ),
)
