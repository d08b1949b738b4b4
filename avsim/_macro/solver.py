"""The base of every macroscopic method: what it says of itself, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from avsim._macro import inputs
from avsim._macro.protocol import Cost, Resolution, Snapshot
from avsim._scenario.schema import Scenario
from avsim._traffic.profile import Profile


class Solver(ABC):
    """A method that is set up for one scenario. Setting up raises `Unsupported` if it cannot be."""

    label: ClassVar[str]
    description: ClassVar[str]  # What it solves and how, to follow its label and a colon.
    order: ClassVar[int]  # In the cell or particle size, where the solution is smooth.
    is_automated: ClassVar[bool]  # Whether it solves the paper's model, or a speed-density curve.
    rank: ClassVar[int] = 100  # Its place in lists.
    look: ClassVar[tuple[str, Any, str]] = ("#7f7f7f", "-.", "*")  # Colour, dashes and marker.
    remedy: ClassVar[str] = "Use a larger grid.cell, leave grid.step out, or shorten the duration."
    is_usual: ClassVar[bool] = True  # Whether it runs without being named.
    has_inertia: ClassVar[bool] = True  # If not, the density alone decides its speeds.
    has_particles: ClassVar[bool] = False  # Whether its cells' edges are particles.
    refined_against: ClassVar[str] = ""  # Whose fine solution is its reference, if not its own.

    resolution: Resolution  # The values in use. `step` is None where it varies during the run.

    def __init__(self, scenario: Scenario, start: Profile | None, resolution: Resolution) -> None:
        self.scenario, self.start = scenario, inputs.checked_start(scenario, start)
        self.demand = inputs.demand_table(scenario, self.start)
        self.notes = inputs.inflow_notes(scenario, self.start)  # What it assumes, for a report.
        self.steps_taken = 0  # By the latest call of `snapshots`, so far.

    @abstractmethod
    def cost(self) -> Cost:
        """What a run of the scenario's duration will take."""

    @abstractmethod
    def snapshots(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """Solve from time 0. `times` must not decrease; it is read one value at a time."""
