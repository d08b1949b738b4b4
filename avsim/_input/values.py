"""The value types from which the scenario's sections are built."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from avsim._input import units

# Everyone thinks in veh/km and veh/h, and no later check would catch a missing unit here.
_UNLIKELY_IN_SI = {units.DENSITY: 10.0, units.FLOW: 100.0}


class Section(BaseModel):
    """A table of the scenario file. Its values are SI, and unknown keys are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def read_quantity(value: object, dimension: units.Dimension, info: ValidationInfo) -> float:
    """A scenario value in SI. In a dimensionless scenario a bare number is dimensionless."""
    number, unit = units.split_quantity(value, dimension)
    if unit:
        return number * units.unit_factor(unit, dimension)
    scales = (info.context or {}).get("scales")
    if not scales and number >= _UNLIKELY_IN_SI.get(dimension, math.inf):
        raise ValueError(
            f"a bare number is in {dimension.si}, and {number:g} is far beyond any road. Write its "
            f'unit, as in "{number:g} {dimension.common}"'
        )
    return scales.to_si(number, dimension) if scales else number


def _reader(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda value, info: read_quantity(value, dimension, info))


def _writer(dimension: units.Dimension) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {dimension.si}", return_type=str)


def or_word(word: str, dimension: units.Dimension) -> PlainValidator:
    """Reads a quantity, or the one `word` that may stand in its place."""
    return PlainValidator(
        lambda value, info: word if value == word else read_quantity(value, dimension, info)
    )


def _code(value: object) -> object:
    if callable(value) or (isinstance(value, str) and value):
        return value
    raise ValueError('give a name, or a function as "file.py:function"')


def _code_name(value: object) -> str:
    return value if isinstance(value, str) else f"<python>:{getattr(value, '__name__', 'function')}"


def _vehicle_id(value: object) -> object:
    if isinstance(value, int | str) and not isinstance(value, bool):
        return value
    raise ValueError("give a vehicle's id: a whole number or a string")


Positive = Field(gt=0)
NotNegative = Field(ge=0)

Length = Annotated[float, _reader(units.LENGTH), _writer(units.LENGTH)]
Time = Annotated[float, _reader(units.TIME), _writer(units.TIME)]
Speed = Annotated[float, _reader(units.SPEED), _writer(units.SPEED)]
SpeedChange = Annotated[float, _reader(units.SPEED_CHANGE), _writer(units.SPEED)]
Acceleration = Annotated[float, _reader(units.ACCELERATION), _writer(units.ACCELERATION)]
Density = Annotated[float, _reader(units.DENSITY), _writer(units.DENSITY)]
Flow = Annotated[float, _reader(units.FLOW), _writer(units.FLOW)]
Rate = Annotated[float, _reader(units.RATE), _writer(units.RATE)]
RateSquared = Annotated[float, _reader(units.RATE_SQUARED), _writer(units.RATE_SQUARED)]
Viscosity = Annotated[float, _reader(units.VISCOSITY), _writer(units.VISCOSITY)]
Energy = Annotated[float, _reader(units.ENERGY), _writer(units.ENERGY)]
Angle = Annotated[float, _reader(units.ANGLE), _writer(units.ANGLE)]

Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
VehicleId = Annotated[int | str, PlainValidator(_vehicle_id)]
# A built-in name, "file.py:function", or from Python the function itself.
Code = Annotated[str | Callable[..., Any], PlainValidator(_code), PlainSerializer(_code_name)]
