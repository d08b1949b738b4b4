"""Where each part of the picture lies."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pygame import Rect

from avsim_viz._viewer.canvas import Canvas


@dataclass(frozen=True)
class Layout:
    """The parts' rectangles. One that is not shown is empty, and so false."""

    header: Rect
    road: Rect
    overview: Rect
    profiles: Rect
    diagram: Rect
    gauge: Rect
    inspector: Rect
    sliders: Rect


def divide(canvas: Canvas, count: int) -> tuple[list[Rect], Rect]:
    """An area for each of `count` roads, from the top, and one for the timeline below them."""
    whole, height = canvas.rect.inflate(-2 * canvas.px(16), 0), canvas.rect.h - canvas.px(40)
    areas = [Rect(whole.x, n * (height // count), whole.w, height // count) for n in range(count)]
    return areas, Rect(whole.x, height, whole.w, canvas.px(40))


def lay_out(
    canvas: Canvas, area: Rect, has_charts: bool, has_sliders: bool, has_inspector: bool
) -> Layout:
    """Stack the parts in an area, and give the road whatever height is left."""
    px = canvas.px
    free = area.copy()

    def from_bottom(height: int, gap: int) -> Rect:
        part = Rect(free.x, free.bottom - height, free.w, height)
        free.h -= height + gap if height else 0
        return part

    sliders = from_bottom(px(32) * has_sliders, px(6))
    charts = from_bottom(max(px(170), round(0.3 * (area.h + px(40)))) * has_charts, px(8))
    overview = from_bottom(px(12) * has_charts, px(4))
    line = from_bottom(px(18) * (has_inspector and not has_charts), 0)
    header = Rect(free.x, area.y, free.w, px(52))
    road = Rect(free.x, header.bottom, free.w, free.bottom - header.bottom)
    shares = (0.42, 0.34, 0.24, 0.0)
    if has_inspector:
        shares = (0.32, 0.27, 0.2, 0.21) if charts.w > px(1150) else (0.6, 0.0, 0.0, 0.4)
    edges = charts.x + (charts.w + px(8)) * np.cumsum([0, *shares])
    profiles, diagram, gauge, card = (
        Rect(round(left), charts.y, max(0, round(right) - round(left) - px(8)), charts.h)
        for left, right in pairwise(edges)
    )
    return Layout(header, road, overview, profiles, diagram, gauge, card or line, sliders)
