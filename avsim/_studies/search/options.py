"""The text of `--vary`: a list of values or a range, with units."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from avsim import _limits
from avsim._errors import InputError
from avsim._input.units import unit_factor
from avsim._progress import notices
from avsim._scenario.keys import dimension_of, is_number, is_whole
from avsim._scenario.settings import parse_value

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})([^.,:]*)\.\.\s*({_NUMBER})([^.,:]*)(?::\s*(\d{{1,30}}))?")
_PIECE = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)


def parse_grid(options: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each KEY=A,B,C or KEY=LOW..HIGH:COUNT."""
    grid = {}
    for key, text in _pairs(options, "KEY=A,B,C, as in controller.friction=0.5,1,2"):
        span = _RANGE.fullmatch(text) if len(text) < 200 else None
        grid[key] = _spaced(key, span) if span else _listed(key, text)
    return grid


def parse_ranges(options: Iterable[str]) -> dict[str, tuple[Any, Any]]:
    """The ends of each KEY=LOW..HIGH."""
    example = "KEY=LOW..HIGH, as in controller.friction=0.1..2"
    ranges = {}
    for key, text in _pairs(options, example):
        span = _RANGE.fullmatch(text) if len(text) < 200 else None
        if not span or span[5]:
            raise InputError(f"--vary '{key}={text:.100}': write {example}")
        low, high, unit = _ends(key, span)
        ranges[key] = (_value(key, low, unit), _value(key, high, unit))
    return ranges


def _pairs(options: Iterable[str], example: str) -> Iterator[tuple[str, str]]:
    seen = set()
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f"--vary '{option:.100}': write {example}")
        if key in seen:
            raise InputError(f"--vary names {key} twice. Give all of its values in one --vary.")
        seen.add(key)
        yield key, text


def _listed(key: str, text: str) -> list[Any]:
    """The values between commas, where those in quotes or brackets do not count."""
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    if not all(item.strip() for item in items):
        raise InputError(f"--vary {key}: a value is empty. Remove the spare comma.")
    values = [None if item.strip() == "default" else parse_value(item) for item in items]
    dimension, last = dimension_of(key), str(values[-1])
    unit = re.sub(_NUMBER, "", last, count=1).strip() if re.match(_NUMBER, last) else ""
    if dimension and unit not in ("", dimension.si) and any(is_number(v) and v for v in values):
        notices.warning(
            "%s: the values without a unit are read in %s, not %s.", key, dimension.si, unit
        )
    return values


def _ends(key: str, span: re.Match[str]) -> tuple[float, float, str]:
    """Both ends in one unit. A unit that is written once holds for both."""
    low, first, high, unit = float(span[1]), span[2].strip(), float(span[3]), span[4].strip()
    if first and unit and first != unit:
        dimension = dimension_of(key)
        if dimension:
            low *= unit_factor(first, dimension) / unit_factor(unit, dimension)
    if not -1e30 < low < high < 1e30:
        raise InputError(f"--vary {key}: give a range from a lower to a higher, finite value.")
    return low, high, unit or first


def _spaced(key: str, span: re.Match[str]) -> list[Any]:
    low, high, unit = _ends(key, span)
    count = int(span[5] or 0)
    if count < 2:
        raise InputError(f"--vary {key}: end the range with a count of 2 or more, as in 0..1:5")
    _limits.check_limit(count, _limits.SWEEP_RUNS, f"The values of {key}", "Take fewer.")
    # Weighting the ends makes the middle of -0.1..0.1 exactly 0.
    numbers = [(low * (count - 1 - i) + high * i) / (count - 1) for i in range(count)]
    values = [_value(key, number, unit) for number in numbers]
    if is_whole(key) and any(isinstance(value, float) for value in values):
        raise InputError(f"--vary {key}: it takes whole numbers. Choose a count that gives them.")
    return values


def _value(key: str, number: float, unit: str) -> Any:
    number = float(f"{number:.14g}")
    if unit:
        return f"{number:.14g} {unit}"
    return int(number) if is_whole(key) and number.is_integer() else number
