"""What the mesa model needs from a controller and its integrator."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from avsim._arrays import Ints
from avsim._numerics.close_pairs import offsets_from
from avsim._scenario.gains import GainsInForce
from avsim._scenario.schema import Scenario
from avsim._traffic.fleet import Fleet


@dataclass(frozen=True)
class Halt:
    """Why an engine stopped short. It leaves the fleet in its last good state, that of `time`."""

    time: float
    rows: tuple[int, ...]  # The vehicles concerned, as indices into the fleet.
    cause: str  # Goes on from "At 12.3 s, vehicles 4 and 5: ", and ends with what to try.
    is_collision: bool = False  # A collision is a result; anything else is a failure.
    needs_sampling: bool = False  # Unless the sampled engine, which continues the law, can go on.


class Contact(NamedTuple):
    """The start of one episode in which two bodies touch, or a corner of one is off the road."""

    time: float
    x: float
    y: float
    rows: tuple[int, ...]  # Indices into the fleet: two for a collision, and otherwise one.


def contact_between(bodies: Any, rows: tuple[int, ...], time: float, ring: float) -> Contact:
    """A contact now, midway between the centres of these vehicles of a fleet."""
    x, y = bodies.x[list(rows)], bodies.y[list(rows)]
    return Contact(time, x[-1] + offsets_from(x, x[-1], ring).mean(), y.mean(), rows)


class Engine(Protocol):
    """Moves a fleet through time. Equal calls give equal bits, across `state` and `restore` too.

    It may have `contacts`, a list of `Contact` that is emptied after each `advance`.
    It may have `entry_speed(newcomer, wanted_speed, time_gap)`: the greatest safe one, or NaN.
    """

    def __init__(self, scenario: Scenario) -> None: ...

    @property
    def name(self) -> str:
        """What the summary of a run calls its solver."""

    @property
    def steps(self) -> int:
        """Accepted steps so far."""

    def refresh(self, fleet: Fleet, laws: GainsInForce, time: float, source: Ints | None) -> None:
        """Take up a fleet, and fill in its `acceleration` and `command`.

        Called before the first step and after every change from outside: to set speeds, scripts,
        commands, gains, or the vehicles themselves. If vehicles came, went or changed places,
        `source` holds each one's former index, or -1 for a new one.
        """

    def advance(self, start: float, stop: float) -> Halt | None:
        """Move the fleet in place to exactly `stop`, with its tally and accelerations."""

    def state(self) -> dict[str, NDArray[Any]]:
        """The numeric arrays that, beside the fleet, are needed to go on exactly."""

    def restore(self, fleet: Fleet, laws: GainsInForce, state: dict[str, NDArray[Any]]) -> None:
        """In place of the first `refresh`, go on from a saved `state`."""


def same_time(time: float) -> float:
    """The distance within which two times differ only by rounding."""
    return 1e-12 * time + 1e-12
