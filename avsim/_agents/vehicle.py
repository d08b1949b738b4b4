"""The mesa agent."""

from typing import TYPE_CHECKING, Any

import mesa

from avsim._controllers import CONTROLLERS

if TYPE_CHECKING:
    from avsim._agents.model import TrafficModel


def _view(column: str, meaning: str) -> property:
    def read(vehicle: "Vehicle") -> Any:
        return vehicle.model._traffic.read(vehicle._serial, column)

    return property(read, doc=meaning)


class Vehicle(mesa.Agent):
    """A vehicle, as a mesa agent. Its attributes show the model's present state, in SI.

    The model makes the agents of its scenario's vehicles. Call this class to put one more on the
    road, which raises `InputError` if there is no room for it. `remove()` takes one off. In a
    subclass, override `step` to give a new `set_speed` or a `command`.

    Args:
        model: The `TrafficModel` to join.
        x: The position of its centre along the road, in m.
        speed: In m/s. Default: its set speed.
        y: On the plane, how far its centre is to the left of the road's centre line, in m.
        set_speed: The speed that it wants, in m/s. Default: as the scenario gives it.

    >>> import avsim
    >>> model = avsim.TrafficModel("ring", overrides={"vehicles.count": 4})
    >>> car = avsim.Vehicle(model, x=60.0, speed=25.0)
    >>> len(model.agents), car.speed, car.set_speed
    (5, 25.0, 30.0)
    """

    id = _view("vehicle", "Its name in the input and in the output.")
    x = _view("x", "The position of its centre along the road, not wrapped on a ring.")
    y = _view("y", "The position of its centre from the road's centre line.")
    speed = _view("speed", "Its speed.")
    heading = _view("heading", "Its angle to the road.")
    acceleration = _view("acceleration", "The rate of change of its speed.")
    length = _view("length", "Its length.")
    width = _view("width", "Its width.")

    def __init__(
        self,
        model: "TrafficModel",
        *,
        x: float | None = None,
        speed: float | None = None,
        y: float | None = None,
        set_speed: float | None = None,
    ) -> None:
        # Without arguments this is the model, making the agent of a vehicle that it has placed.
        serial = model._unclaimed
        if serial is None:
            serial = model._traffic.put(x=x, speed=speed, y=y, set_speed=set_speed)
        model._unclaimed, self._serial = None, serial
        super().__init__(model)
        model._vehicles[serial] = self

    @property
    def controller(self) -> str:
        """The name of its controller."""
        return CONTROLLERS[self.model._traffic.read(self._serial, "controller")]

    @property
    def set_speed(self) -> float:
        """The speed that it wants. A new value takes effect when the vehicles next move."""
        return self.model._traffic.read(self._serial, "set_speed")

    @set_speed.setter
    def set_speed(self, value: float) -> None:
        self.model._traffic.change_set_speed(self._serial, value)

    def command(self, along: float, across: float = 0.0) -> None:
        """Override its controller, until the next command or `release`.

        Args:
            along: The acceleration along the road, in m/s².
            across: That across the road, to the left. It must be 0 in single file.

        The command takes a controller's way: through sampling, the guard, delay, limits and lag.

        >>> import avsim
        >>> model = avsim.TrafficModel("overtaking")
        >>> car = model.agents[0]
        >>> car.command(-1.0)
        >>> model.advance_to(0.5)
        >>> round(car.acceleration, 3)
        -1.0
        """
        traffic = self.model._traffic
        traffic.command([traffic.row_on_road(self._serial)], along, across)

    def release(self) -> None:
        """Hand it back to its controller."""
        self.model._traffic.release([self.model._traffic.row_on_road(self._serial)])

    def step(self) -> None:
        """Decide, before all vehicles move. It is called only where a subclass overrides it."""

    def remove(self) -> None:
        """Leave the road and the model."""
        if self.model._vehicles.pop(self._serial, None) is not None:
            self.model._take_off([self._serial])
        super().remove()
