"""TOML text to a document, with errors that name the line."""

import re
import tomllib
from typing import Any

from avsim import _limits
from avsim._errors import InputError

# The parser's time grows with the square of the parts of a dotted key.
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')"""
_DEEP_KEY = re.compile(
    rf"(?:^|[\[{{,])[ \t]*+(?:{_PART}[ \t]*+\.[ \t]*+){{{_limits.NESTING}}}", re.MULTILINE
)
_HINTS = {
    "\u00a0": "The line holds a no-break space. Type a plain one in its place.",
    r"[“”‘’„]": 'Use straight quotes: "...".',
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*[-+.\d]+\s*[A-Za-z1]": 'A value with a unit needs quotes, as in "102 km/h".',
    r"=\s*[A-Za-z]": 'Text needs quotes, as in "ring".',
    r"\\": "Write paths with forward slashes.",
}


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The document in `text`, which comes from the file `name`."""
    too_deep = InputError(f"{name} nests past the limit of {_limits.NESTING} levels. Flatten it.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}. {_hint(text, error)}") from None


def _hint(text: str, error: ValueError) -> str:
    if re.search("overwrite|twice", str(error)):
        return "Give each key and each [table] once."
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:200]
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
    return next(hints, "Each line is a [table] or key = value; `avsim new` writes an example.")
