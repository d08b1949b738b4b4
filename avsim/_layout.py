"""How vehicles are arranged on a road, and the facts that follow from it."""

from enum import StrEnum


class Layout(StrEnum):
    """The value of `road.layout`. Which law drives the vehicles is a separate question."""

    axes: int  # The directions in which a vehicle moves.
    place: str  # For messages.
    energy: str  # The name of the energy function.
    observers: tuple[str, ...]  # The ways to turn vehicles into fields, the default first.

    SINGLE_FILE = "single-file", 1, "in single file", "Eₙ", ("paper", "midpoint", "edie")
    PLANE = "plane", 2, "on the plane", "H", ("edie",)

    def __new__(cls, name: str, *facts: object) -> "Layout":
        layout = str.__new__(cls, name)
        layout._value_ = name
        names = ("axes", "place", "energy", "observers")
        vars(layout).update(zip(names, facts, strict=True))
        return layout

    @property
    def has_width(self) -> bool:
        """Whether vehicles steer, and can drive abreast."""
        return self.axes == 2

    @property
    def keeps_order(self) -> bool:
        """Whether nobody passes, so that each vehicle has one gap, and 1/gap is the density."""
        return self.axes == 1

    @property
    def observer(self) -> str:
        """The default observer."""
        return self.observers[0]
