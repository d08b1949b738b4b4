"""`avsim scenarios`."""

import tomllib

from avsim._results import bundled_scenarios


def command() -> None:
    """List the bundled scenarios."""
    files = bundled_scenarios()
    width = max(map(len, files))
    for name, path in files.items():
        print(f"{name:{width}}  {tomllib.loads(path.read_text(encoding='utf-8'))['title']}")
