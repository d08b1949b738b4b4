"""Changes to a scenario, written as dotted keys: `controller.friction=0.5`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from avsim import _limits
from avsim._errors import InputError
from avsim._input.toml import parse_toml


def parse_value(text: str) -> Any:
    """A TOML value if `text` is one, else the text itself. Empty text is None: the default."""
    text = text.strip()
    try:
        document = parse_toml(f"value = {text}", "value")
    except InputError:
        return text or None
    return document["value"] if len(document) == 1 else text


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The overrides that are written as KEY=VALUE."""
    overrides = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(
                f"--set '{setting}': write KEY=VALUE, as in --set controller.friction=0.5"
            )
        value = parse_value(text)
        overrides[key] = text if key == "title" and not isinstance(value, str) else value
    return overrides


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy made of dictionaries, lists and Python's own numbers."""
    _limits.check_limit(depth, _limits.NESTING, "The scenario's nesting", "Flatten its tables.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted `key` in place, or remove it if `value` is None. List items count from 0."""
    parts = key.split(".")
    _limits.check_limit(len(parts), _limits.NESTING, "The parts of a key", "Check its dots.")
    node: Any = document
    for depth, part in enumerate(parts):
        parent, is_last = ".".join(parts[:depth]), depth == len(parts) - 1
        place: Any = part
        if isinstance(node, list):
            if part not in map(str, range(len(node))):
                raise InputError(
                    f"{key}: {parent} is a list of {len(node)}, numbered from 0. "
                    "Name one of its items, or set the whole list."
                )
            place = int(part)
        elif not isinstance(node, dict):
            raise InputError(f"{key}: {parent} is a value and has no keys. Set {parent} itself.")
        elif part not in node:
            node[part] = {}
        if not is_last:
            node = node[place]
        elif value is None:
            del node[place]
        else:
            node[place] = plain(value)
