"""A user's own function, which the scenario names."""

import keyword
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, field_validator

from avsim._controllers import idm
from avsim._controllers._in_file import steady_speed
from avsim._controllers._spec import SIGHT, Program, Spec
from avsim._input.values import Code, Length, Number, Positive, Section
from avsim._layout import Layout

if TYPE_CHECKING:
    from avsim._scenario.schema import Scenario


class Custom(Section):
    """A user's whole controller."""

    function: Code = Field(examples=['"file.py:function"'])
    """"file.py:function", which returns a vehicle's acceleration, or on the plane two."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Numbers that the function receives by name."""
    memory: dict[str, Number] = Field(default_factory=dict)
    """Each vehicle's own numbers, with their starting values. They last from sample to sample."""
    sight: Annotated[Length, Positive] = SIGHT
    """On the plane, how far ahead and behind the function sees other vehicles."""

    @field_validator("memory")
    @classmethod
    def _are_names(cls, memory: dict[str, float]) -> dict[str, float]:
        for name in memory:
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
                raise ValueError(f"'{name:.40}' cannot follow `memory.`. Use a name like my_sum")
        return memory


class _FromScenario(Spec):
    def program(self, scenario: "Scenario", layout: Layout) -> Program | None:
        given = scenario.custom
        if given is None:
            return None
        return Program(self.table, given.function, given.parameters, given.memory, given.sight)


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
