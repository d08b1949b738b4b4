"""Holds the keys in docs/scenarios.md to the schema. Run this file to rewrite them."""

from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import PlainSerializer

from avsim import _limits
from avsim._scenario.messages import sections
from avsim._scenario.schema import Scenario

DOCS = Path(__file__).parents[2] / "docs"
PAGE, START = DOCS / "scenarios.md", "## All keys\n"


def parts_of(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def values(field):
    parts = [*field.metadata, *parts_of(field.annotation)]
    writers = [part.func for part in parts if isinstance(part, PlainSerializer)]
    units = [text.split()[1] for text in (write(1.0) for write in writers) if " " in text]
    words = [word for part in parts if get_origin(part) is Literal for word in get_args(part)]
    words += [word for part in parts if isinstance(part, EnumType) for word in part]
    return ", ".join([*units, *(f'`"{word}"`' for word in words)])


def default(field):
    if field.is_required():
        return "required"
    value = None if "Default:" in field.description else field.default
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.6g}"
    return f'`"{value}"`' if isinstance(value, str) and value else ""


def table_text(table, heading, path):
    rows, inner = [], []
    for key, field in table.model_fields.items():
        kinds = list(sections(field.annotation))
        for kind in kinds:
            name = f"[{path}{key}]"
            name = f"`[{name}]`" if get_origin(field.annotation) is tuple else f"`{name}`"
            if len(kinds) > 1:
                name += f' with `kind = "{kind.model_fields["kind"].default}"`'
            about = " ".join(kind.__doc__.split())
            inner.append(table_text(kind, f"### {name}\n\n{about}\n\n", f"{path}{key}."))
        if not kinds and field.description != "Selects this event.":
            meaning = " ".join(field.description.split())
            rows.append(f"| `{key}` | {values(field)} | {default(field)} | {meaning} |\n")
    header = "| key | unit or choices | default | meaning |\n|---|---|---|---|\n"
    return "\n".join([heading + header + "".join(rows), *inner])


def expected_page():
    guide = PAGE.read_text(encoding="utf-8").partition(START)[0]
    return guide + table_text(Scenario, f"{START}\n", "")


def test_the_reference_is_the_schemas():
    assert PAGE.read_text(encoding="utf-8") == expected_page(), f"Run python {__file__}"


def test_every_limit_is_stated():
    page = (DOCS / "files.md").read_text(encoding="utf-8")
    limits = {name: value for name, value in vars(_limits).items() if name.isupper()}
    assert [name for name, value in limits.items() if f"| {value:,} |" not in page] == []


if __name__ == "__main__":
    PAGE.write_text(expected_page(), encoding="utf-8")
