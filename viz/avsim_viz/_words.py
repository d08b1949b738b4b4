"""Pieces of text that reports, summaries and the viewer share."""

from collections.abc import Iterable, Sequence

NO_CURVE = (
    "The automated controller has no speed-density curve: uniform traffic settles at the set speed "
    "at any density below `max_density`."
)


def listed(words: Iterable[object]) -> str:
    """Words joined by commas and a last "and"."""
    texts = [str(word) for word in words]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def capital(text: str) -> str:
    """Text as the start of a sentence."""
    return text[:1].upper() + text[1:]


def counted(count: float, noun: str) -> str:
    """Such as "1 collision" and "1,200 collisions"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def is_whole(mass: float) -> bool:
    """Whether particles that stand for `mass` vehicles each are simply vehicles."""
    return abs(mass - 1) < 0.05


def movers(mass: float) -> str:
    """What to call particles that stand for `mass` vehicles each."""
    return "vehicles" if is_whole(mass) else f"particles of {mass:.4g} vehicles each"


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows of cells as lines with straight columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
