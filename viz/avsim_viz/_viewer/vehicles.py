"""The vehicles in one strip of road."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from avsim._results import Floats, Ints
from avsim_viz._viewer import theme
from avsim_viz._viewer.camera import Strip
from avsim_viz._viewer.canvas import Canvas
from avsim_viz._viewer.ranges import ColourScale
from avsim_viz._viewer.readings import sampled
from avsim_viz._viewer.session import Session

_USUAL_LENGTH, _USUAL_WIDTH = 4.5, 1.8  # For recordings that give no sizes.
_TRUCK_LENGTH = 7.0
_LEAST_LENGTH, _LEAST_WIDTH = 2.0, 3.0  # Pixels.
_DETAILED_LENGTH = 13.0  # Pixels, from which windows and brake lights are drawn.
_BRAKING = -1.0  # m/s²


@dataclass(frozen=True)
class Bodies:
    """The vehicles to draw, in metres in the frame of reference."""

    rows: Ints  # In the scene's frame.
    x: Floats
    y: Floats
    heading: Floats
    length: Floats
    width: Floats
    colours: Any
    stride: int  # The particles for which one body is drawn.


def colour_scale(session: Session) -> ColourScale | None:
    """The scale that colours the vehicles; None if each has its controller's colour."""
    if session.stage.colouring == "speed":
        return session.stage.ranges.speed_scale(session.stage.set_speed)
    if session.stage.colouring == "set-speed":
        return session.stage.ranges.set_speed_scale()
    if session.stage.colouring == "density":
        return session.stage.ranges.density_scale(theme.DENSITY_ON_ROAD)
    return (
        session.stage.ranges.acceleration_scale()
        if session.stage.colouring == "acceleration"
        else None
    )


def bodies_of(session: Session, scale: float) -> Bodies:
    """The scene's vehicles. Particles too fine to tell apart are drawn a vehicle's worth as one."""
    source, scene, frame = session.source, session.scene, session.scene.frame
    is_fine = source.mass * _USUAL_LENGTH * scale < _LEAST_LENGTH
    stride = max(1, round(1 / source.mass)) if is_fine and source.road.layout.keeps_order else 1
    rows = np.arange(min(stride // 2, max(0, len(frame) - 1)), len(frame), stride)
    shading = colour_scale(session)
    if shading is None:
        colours = theme.CONTROLLER_COLOURS[frame.controller[rows]]
    elif session.stage.colouring == "density":
        density = sampled(scene.profile, "density", frame.x[rows], source.road.ring)
        colours = shading.colours(density)
    else:
        colours = shading.colours(getattr(frame, session.stage.colouring.replace("-", "_"))[rows])
    return Bodies(
        rows,
        frame.x[rows] - scene.offset,
        np.nan_to_num(frame.y[rows]),
        np.nan_to_num(frame.heading[rows]),
        np.nan_to_num(frame.length[rows], nan=_USUAL_LENGTH) * stride,
        np.nan_to_num(frame.width[rows], nan=_USUAL_WIDTH),
        colours,
        stride,
    )


def caveats(bodies: Bodies, session: Session, scale: float) -> list[str]:
    """The ways in which the bodies are not simply the vehicles to scale."""
    notes = []
    if bodies.stride > 1:
        notes.append(f"one body for {bodies.stride} particles")
    if np.any(bodies.length * scale < _LEAST_LENGTH) or np.any(bodies.width * scale < _LEAST_WIDTH):
        notes.append("bodies enlarged")
    elif np.isnan(session.scene.frame.length).any():
        notes.append("sizes assumed")
    return notes


def draw_vehicles(canvas: Canvas, strip: Strip, bodies: Bodies, session: Session) -> None:
    """Bodies to scale and turned by their heading, with more detail the larger they are."""
    index, x = strip.visible(bodies.x, bodies.length.max(initial=0.0))
    y, angle, frame = strip.across(bodies.y[index]), -bodies.heading[index], session.scene.frame
    a = np.maximum(bodies.length[index] * strip.scale, _LEAST_LENGTH) / 2
    b = np.maximum(bodies.width[index] * strip.scale, _LEAST_WIDTH) / 2
    is_truck = bodies.length[index] > _TRUCK_LENGTH * session.source.mass * bodies.stride
    rows, shape = bodies.rows[index], np.stack([x, y, a, b, angle])
    corner = np.where(is_truck, 0.2, 0.6) * b
    if frame.guarded is not None and (on := frame.guarded[rows]).any():
        rim = np.clip(0.3 * b[on], 1.0, 2.5)
        for more, colour in ((1.7 * rim, theme.GUARD), (0.6 * rim, theme.BACKGROUND)):
            outline = a[on] + more, b[on] + more, angle[on], corner[on] + more
            canvas.boxes(x[on], y[on], *outline, colour=colour)
    canvas.boxes(x, y, a, b, angle, corner, colour=bodies.colours[index])
    is_large = (2 * a >= _DETAILED_LENGTH) & (a > b)
    if is_large.any():
        cars, trucks = shape[:, is_large & ~is_truck], shape[:, is_large & is_truck]
        _part(canvas, cars, 0.33, 0.15, 0.78, theme.BACKGROUND, 0.7)
        _part(canvas, cars, -0.58, 0.09, 0.7, theme.BACKGROUND, 0.55)
        _part(canvas, trucks, 0.88, 0.04, 0.8, theme.BACKGROUND, 0.7)
        _part(canvas, trucks, 0.62, 0.02, 1.0, theme.ASPHALT, 1.0)
        braking = shape[:, is_large & (frame.acceleration[rows] < _BRAKING)]
        _part(canvas, braking, -0.97, 0.07, 0.85, (255, 30, 30), 1.0)
    if len(session.controllers) > 1 and session.stage.colouring != "controller":
        radius = np.clip(0.45 * b, 1.7 * canvas.zoom, 5 * canvas.zoom)
        if session.source.road.layout.has_width:  # Beside the body it would seem another's.
            canvas.disc(x, y, radius + 0.7, theme.BACKGROUND)
        else:
            y = y - b - radius - 1.5
        canvas.disc(x, y, radius, theme.CONTROLLER_COLOURS[frame.controller[rows]])


def vehicle_at(strips: list[Strip], bodies: Bodies, pixel: Any, reach: float) -> int | None:
    """The row of the vehicle nearest to a pixel, if its body is within `reach` pixels."""
    for strip in strips:
        index, x = strip.visible(bodies.x, bodies.length.max(initial=0.0))
        if strip.rect.collidepoint(pixel) and index.size:
            along = np.abs(x - pixel[0]) - bodies.length[index] * strip.scale / 2
            across = np.abs(strip.across(bodies.y[index]) - pixel[1])
            across -= bodies.width[index] * strip.scale / 2
            distance = np.hypot(np.maximum(along, 0), np.maximum(across, 0))
            if distance.min() <= reach:
                return int(bodies.rows[index[distance.argmin()]])
    return None


def _part(
    canvas: Canvas,
    shape: Floats,
    at: float,
    length: float,
    width: float,
    colour: theme.Colour,
    opacity: float,
) -> None:
    """A box on each body, placed and sized in fractions of the body's half length and width."""
    x, y, a, b, angle = shape
    if x.size:
        x, y = x + at * a * np.cos(angle), y + at * a * np.sin(angle)
        canvas.boxes(x, y, length * a, width * b, angle, 0.25 * b, colour=colour, opacity=opacity)
