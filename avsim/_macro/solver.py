"""The base of every macroscopic method: what it says of itself, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from avsim._macro import inputs, scope
from avsim._macro.protocol import Cost, Resolution, Snapshot, Unsupported, Vehicles
from avsim._scenario.gains import GainsInForce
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
    is_measured: ClassVar[bool] = False  # Whether its curve is the vehicles' own.
    has_inertia: ClassVar[bool] = True  # If not, the density alone decides its speeds.
    has_particles: ClassVar[bool] = False  # Whether its cells' edges are particles.
    refined_against: ClassVar[str] = ""  # Whose fine solution is its reference, if not its own.

    mass = 1.0  # The vehicles that each of its particles stands for.
    resolution: Resolution  # The values in use. `step` is None where it varies during the run.

    def __init__(
        self,
        scenario: Scenario,
        start: Profile | None,
        resolution: Resolution,
        vehicles: Vehicles | None = None,
    ) -> None:
        self.scenario, self.start = scenario, inputs.checked_start(scenario, start)
        self.demand = inputs.demand_table(scenario, self.start)
        self.free_speed = scope.mean_set_speed(scenario)  # What its traffic wants, at the start.
        self.gone = inputs.past_exit(scenario, self.start)
        self.notes = inputs.inflow_notes(scenario, self.start)  # What it assumes, for a report.
        self.steps_taken = 0  # By the latest call of `snapshots`, so far.
        self.known = vehicles
        self._set_up(resolution)

    @property
    def vehicles(self) -> Vehicles:
        """The source of measured laws."""
        if self.known is None:
            raise Unsupported(f"{self.label} needs laws that are measured on the vehicles.")
        return self.known

    def laws_at(self, time: float) -> GainsInForce | None:
        """The pressure and viscosity with which it solves at this time, if it has any."""
        return None

    @abstractmethod
    def _set_up(self, wanted: Resolution) -> None:
        """Refuse what lies outside its scope, and choose its `resolution`."""

    @abstractmethod
    def cost(self) -> Cost:
        """What a run of the scenario's duration will take."""

    @abstractmethod
    def snapshots(self, times: Iterable[float]) -> Iterator[Snapshot]:
        """Solve from time 0. `times` must not decrease; it is read one value at a time."""
