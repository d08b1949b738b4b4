"""Shared by the viewer's tests."""

import contextlib

import numpy as np
import pygame

import avsim
from avsim_viz._viewer.controls import Controls
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import checked_options
from avsim_viz._viewer.picture import Screen
from avsim_viz._viewer.source import Playback
from avsim_viz._viewer.stage import Stage

SMALL_RING = {"road.length": 400, "vehicles.count": 22, "duration": 20}


@contextlib.contextmanager
def viewing(source, is_patient=True, **view):
    """The controls of a window's picture, without the window."""
    opened = source if isinstance(source, list) else [source]
    options = checked_options(view, len(opened))
    sources = [Playback(each) if isinstance(each, avsim.Run) else Live(each) for each in opened]
    with contextlib.closing(Stage(sources, options, is_patient)) as stage:
        controls = Controls(Screen(stage, options, in_window=True))
        controls.draw()
        yield controls


def pixels(controls):
    """The picture as rows of RGB."""
    controls.draw()
    return pygame.surfarray.array3d(controls.picture.canvas.surface).swapaxes(0, 1).astype(int)


def place_of(controls, x, y=0.0):
    """The pixel at which a point of the road is in view."""
    for strip in controls.picture.strips:
        _, columns = strip.visible(np.array([x - controls.session.scene.offset]), 0.0)
        if columns.size:
            return int(columns[0]), int(strip.across(y))
    raise AssertionError(f"{x} m is not in view")


def press(controls, *keys):
    for key in keys:
        code = ord(key) if len(key) == 1 else getattr(pygame, f"K_{key.upper()}")
        controls.handle(pygame.Event(pygame.KEYDOWN, key=code, unicode=key, mod=0))
        controls.draw()


def drag(controls, start, end):
    controls.handle(pygame.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=start))
    controls.handle(pygame.Event(pygame.MOUSEMOTION, pos=end))
    controls.handle(pygame.Event(pygame.MOUSEBUTTONUP, button=1, pos=end))
    controls.draw()


def texts(controls):
    """All that the picture says."""
    canvas, said = controls.picture.canvas, []
    draw = canvas.text
    canvas.text = lambda text, *rest, **named: said.append(text) or draw(text, *rest, **named)
    controls.draw()
    del canvas.text
    return "\n".join(said)
