"""What every macroscopic solver takes and gives. All is SI, in road coordinates."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._macro.curve import Curve
from avsim._scenario.gains import GainsInForce


class Unsupported(InputError):
    """A method cannot represent a scenario. The message says why; other methods may still run."""


class TooSlow(Unsupported):
    """A method would take too long at this resolution. The message gives the remedy."""


class UnstableStep(InputError):
    """The time step that was asked for is unstable. `largest` is the largest stable one, in s."""

    largest = 0.0


class Path(NamedTuple):
    """Where a vehicle is while an event holds it to a speed of its own."""

    times: Floats
    x: Floats
    room: float  # The share of the road's capacity that is left beside it.


class Vehicles(Protocol):
    """What is known of a scenario's vehicles. Each is measured when it is first asked for."""

    @property
    def top_speed(self) -> float:
        """The speed that they want on an open road."""

    def curve(self, speed_limit: float, width: float) -> Curve:
        """Their speed in uniform traffic, on a road with this limit and this width."""

    def stress(self, gains: GainsInForce) -> GainsInForce:
        """Their pressure and viscosity over the road's width, as laws of single file."""

    def paths(self) -> list[Path]:
        """The paths of those that events single out."""


@dataclass(frozen=True)
class Resolution:
    """How finely to solve. What is left out comes from the scenario, or the method chooses it."""

    cell: float | None = None  # All but NM2. In place of `grid.cell`.
    step: float | None = None  # All but NM2. In place of `grid.step`.
    particles: int | None = None  # NM2. Without it, NM2 starts from the scenario's own particles.
    tolerance: float | None = None  # NM2. In place of `solver.tolerance`.


@dataclass(frozen=True)
class Cost:
    """The work for the scenario's duration: an upper bound, or good to a factor of a few."""

    steps: float
    seconds: float


@dataclass(frozen=True)
class Snapshot:
    """Mean density and speed in each of n cells. The road is empty outside them.

    The cells follow the traffic, so they change from one snapshot to the next. On a ring they
    cover exactly one lap, which may begin anywhere: positions are not wrapped. Every value is
    finite, and the speed of an empty cell is that of a lone vehicle.

    NM2's edges are its particles, rear first; on a ring the first is repeated a lap later. On an
    open road half a particle's mass lies beyond each end, and is in no cell.
    """

    time: float
    edges: Floats  # n + 1 values, increasing.
    density: Floats
    speed: Floats
    edge_speed: Floats | None = None  # The speeds at the edges, for NM1, NM2 and the reduced model.
    entered: float = 0.0  # Vehicles since time 0.
    left: float = 0.0  # Vehicles since time 0, with any that started beyond the exit.
    waiting: float = 0.0  # Demand that is due and has not been able to enter.

    @property
    def centres(self) -> Floats:
        """The middle of each cell."""
        return 0.5 * (self.edges[:-1] + self.edges[1:])

    @property
    def mass(self) -> float:
        """The vehicles in the cells."""
        return float(self.density @ np.diff(self.edges))

    def particles(self, ring: float) -> tuple[Floats, Floats]:
        """The positions and speeds of a method whose edges are particles."""
        assert self.edge_speed is not None
        once = slice(0, -1 if ring else None)
        return self.edges[once], self.edge_speed[once]

    def averaged(self, edges: Floats, ring: float = 0.0) -> tuple[Floats, Floats]:
        """Mean density and flow between other `edges`, keeping mass. `ring` is 0 or a lap."""
        laps = np.floor((edges - self.edges[0]) / ring) if ring else np.zeros(edges.size)

        def mean(values: Floats) -> Floats:
            below = np.concatenate([[0.0], np.cumsum(values * np.diff(self.edges))])
            total = np.interp(edges - laps * ring, self.edges, below) + laps * below[-1]
            return np.maximum(np.diff(total), 0.0) / np.diff(edges)

        return mean(self.density), mean(self.density * self.speed)
