"""A result in a notebook: the opening of its report, with the first figure."""

import base64
import html
import io

from avsim import InputError, Run
from avsim_viz._report import brief_of, summary
from avsim_viz._reports.folder import render
from avsim_viz._style import keep_style, styled

_MOST_ROWS = 5_000_000  # Of trajectories. Showing a result must not take minutes.


def result_html(result: object) -> str:
    """A piece of HTML that needs no other file."""
    if isinstance(result, Run) and result.counts["on_road"].sum() > _MOST_ROWS:
        return f"<pre>{html.escape(summary(result))}</pre>"
    try:
        report = brief_of(result)
    except InputError as error:  # Such as a run that has no frames yet.
        return f"<pre>{html.escape(f'{result!r}: {error}')}</pre>"
    blocks = [block for section in report.sections for block in section.blocks]
    main = next((block for block in blocks if block["kind"] == "figure"), None)
    picture = io.BytesIO()
    if main:
        with styled():
            keep_style(report.figures[main["name"]]()).savefig(picture, format="png", dpi=150)
    notes = [block["text"] for block in report.sections[0].blocks if block["kind"] == "note"]
    data = base64.b64encode(picture.getvalue()).decode()
    return render("brief.html.jinja", report, main=main, picture=data, notes=notes)
