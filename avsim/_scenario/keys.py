"""What the schema says about a dotted key, and how its values are read and shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import PlainSerializer

from avsim._errors import InputError
from avsim._input import units
from avsim._scenario.messages import sections
from avsim._scenario.schema import Scenario

_DIMENSIONS = [value for value in vars(units).values() if isinstance(value, units.Dimension)]


@dataclass(frozen=True)
class Key:
    """A varied key. Tables hold its numbers in `unit`, and figures in the user's own unit."""

    name: str
    unit: str = ""  # SI, or empty for a plain or dimensionless number.
    shown_unit: str = ""
    shown_factor: float = 1.0

    def text(self, cell: Any) -> str:
        """One of its values, for a reader."""
        if isinstance(cell, str):
            return cell
        return f"{cell * self.shown_factor:.6g} {self.shown_unit}".strip().replace("^2", "²")


def is_number(value: Any) -> bool:
    """Whether a value is a bare number."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_whole(name: str) -> bool:
    """Whether the key takes whole numbers alone."""
    parts = list(_type_parts(name))
    return int in parts and float not in parts and not name.startswith("mix.")


def dimension_of(name: str) -> units.Dimension | None:
    """What the key measures, if it is a quantity."""
    if name.startswith("scales."):
        scales = {"length": units.LENGTH, "speed": units.SPEED, "density": units.DENSITY}
        return scales.get(name.removeprefix("scales."))
    for part in _type_parts(name):
        if isinstance(part, PlainSerializer):
            unit = str(part.func(1.0)).partition(" ")[2]  # type: ignore[call-arg]
            return next((kind for kind in _DIMENSIONS if kind.si == unit), None)
    return None


def read_numbers(
    name: str, values: Sequence[Any], is_dimensionless: bool
) -> tuple[Key, list[float | None]]:
    """The key, and each value as a number in its unit, or None where it is not a number."""
    dimension = dimension_of(name)
    if dimension is None:
        return Key(name), [value if is_number(value) else None for value in values]
    try:
        split = [_split(value, dimension) for value in values]
        numbers = [
            None if parts is None else units.to_si(value, dimension)
            for value, parts in zip(values, split, strict=True)
        ]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    written = [parts[1] for parts in split if parts is not None]
    if is_dimensionless and "" in written and not name.startswith("scales."):
        if any(written):
            raise InputError(
                f"{name}: in this scenario a bare number is dimensionless. "
                "Give all of the values a unit, or none."
            )
        return Key(name), numbers
    shown = next(filter(None, written), dimension.si)
    return Key(name, dimension.si, shown, 1 / units.unit_factor(shown, dimension)), numbers


def _split(value: Any, dimension: units.Dimension) -> tuple[float, str] | None:
    is_other = value in (None, "equilibrium") or isinstance(value, list)
    return None if is_other else units.split_quantity(value, dimension)


def _type_parts(name: str) -> Iterator[Any]:
    """The types and annotations of which the key's type is made; none if it is unknown."""
    tables: list[Any] = [Scenario]
    fields = []
    for part in name.split("."):
        if not part.isdigit():
            fields = [table.model_fields[part] for table in tables if part in table.model_fields]
            tables = [table for field in fields for table in sections(field.annotation)]
    waiting = [part for field in fields for part in (field.annotation, *field.metadata)]
    while waiting:
        part = waiting.pop()
        waiting += get_args(part)
        yield part
