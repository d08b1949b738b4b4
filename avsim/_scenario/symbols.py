"""Scenarios that are written in the paper's symbols b, R, sigma and c."""

import math
from typing import Any

from avsim._errors import InputError, suggestion
from avsim._input import units
from avsim._input.scales import Scales

# Each symbol, the key that it stands for, and the number that it must exceed.
SYMBOLS = {
    "b": ("max_speed", 0.0),
    "R": ("max_density", 1.0),
    "sigma": ("friction", 0.0),
    "c": ("viscosity", 0.0),
}
# Table 5 of the paper.
DEFAULT_SCALES = {"length": "1 km", "speed": "33 km/h", "density": "63.1579 veh/km"}
_DIMENSIONS = {"length": units.LENGTH, "speed": units.SPEED, "density": units.DENSITY}
_FIXED_BY_SCALES = {"set_speed": "scales.speed", "interaction_density": "scales.density"}
CONTROLLER_KEYS = (*_FIXED_BY_SCALES, *(key for key, _ in SYMBOLS.values()))


def in_words(document: dict[str, Any]) -> tuple[dict[str, Any], Scales | None]:
    """The document with its symbols replaced by keys, and its scales if it is dimensionless."""
    given = document.get("controller")
    if not isinstance(given, dict) or not SYMBOLS.keys() & given.keys():
        if "scales" in document:
            raise InputError("scales: it needs a [controller] in the symbols b, R, sigma and c.")
        return document, None
    scales = _scales(document.get("scales", {}))
    owners = _FIXED_BY_SCALES | {key: f"controller.{name}" for name, (key, _) in SYMBOLS.items()}
    for key in owners.keys() & given.keys():
        used = ", ".join(name for name in SYMBOLS if name in given)
        raise InputError(
            f"controller.{key} cannot be given together with the paper's symbols ({used}). "
            f"Set {owners[key]} instead, or write the whole controller in words."
        )
    b, ratio, sigma, c = (_number({"c": 1.0} | given, name) for name in SYMBOLS)
    words = dict(zip(CONTROLLER_KEYS, (0.0, 1.0, b, ratio, sigma, c), strict=True))
    rest = {key: value for key, value in given.items() if key not in SYMBOLS}
    others = {key: value for key, value in document.items() if key != "scales"}
    return others | {"controller": words | rest}, scales


def _number(given: dict[str, Any], name: str) -> float:
    value, least = given.get(name), SYMBOLS[name][1]
    if type(value) not in (int, float) or not least < value < math.inf:  # type: ignore[operator]
        raise InputError(f"controller.{name}: give a plain, finite number above {least:g}.")
    return value  # type: ignore[return-value]


def _scales(given: Any) -> Scales:
    if not isinstance(given, dict):
        raise InputError("scales: give a table with length, speed and density.")
    values = {}
    for key, value in (DEFAULT_SCALES | given).items():
        if key not in _DIMENSIONS:
            raise InputError(f"scales.{key}: unknown key. {suggestion(key, _DIMENSIONS)}")
        try:
            values[key] = units.to_si(value, _DIMENSIONS[key])
        except InputError as error:
            raise InputError(f"scales.{key}: {error}") from None
        if not values[key] > 1e-12:
            raise InputError(f"scales.{key}: give a positive value.")
    return Scales(**values)
