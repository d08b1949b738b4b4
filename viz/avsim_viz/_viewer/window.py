"""The window and its loop."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import pygame

from avsim import InputError
from avsim_viz._viewer import theme
from avsim_viz._viewer.canvas import Canvas, one_line
from avsim_viz._viewer.controls import Controls
from avsim_viz._viewer.live import Live
from avsim_viz._viewer.options import LEAST_SIZE, least_height
from avsim_viz._viewer.picture import Screen

FRAME_RATE = 60
_LONGEST_FRAME = 0.1  # Seconds. After a hitch the playback goes on from where it was.
_SWITCH_SECONDS = 2e-4
_IDLE_MILLISECONDS = 100  # Between the frames of a picture that stands still.


def has_screen() -> bool:
    """Find whether `watch` could open a window that someone would see.

    Returns:
        False on a server or in a container without a display.

    >>> import avsim_viz
    >>> avsim_viz.has_screen() in (True, False)
    True
    """
    is_unix = sys.platform not in ("win32", "darwin")
    if is_unix and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    was_open = pygame.display.get_init()
    try:
        pygame.display.init()
        return pygame.display.get_driver() not in ("dummy", "offscreen")
    except pygame.error:
        return False
    finally:
        if not was_open:
            pygame.display.quit()


def show(prepare: Callable[[], Screen], size: tuple[int, int]) -> Screen | None:
    """Show the picture that `prepare` makes, until it is closed. None if that came first."""
    if not has_screen():
        raise InputError(
            "There is no screen to open a window on. Write a film with --video FILE.mp4, or a "
            "picture with --screenshot FILE.png."
        )
    with opened(size):
        picture = _prepared(prepare)
        if picture is not None:
            with contextlib.closing(picture.stage):
                sources = [session.source for session in picture.stage.sessions]
                title = " and ".join(one_line(source.title)[:80] for source in sources)
                pygame.display.set_caption(f"{title} - avsim")
                _loop(Controls(picture))
                if isinstance(sources[0], Live):
                    sources[0].settle()
        return picture


def present(controls: Controls, seconds: float) -> None:
    """One frame of the window, `seconds` after the one before."""
    picture, screen = controls.screen, pygame.display.get_surface()
    assert screen is not None
    height = least_height(picture.stage.has_charts, len(picture.pictures))
    size = max(screen.get_width(), LEAST_SIZE[0]), max(screen.get_height(), height)
    if size != picture.canvas.rect.size:
        picture.canvas = Canvas(size)
    picture.stage.play(0.0 if controls.is_scrubbing else seconds)
    controls.draw()
    screen.blit(picture.canvas.surface, (0, 0))
    pygame.display.flip()


@contextlib.contextmanager
def opened(size: tuple[int, int]) -> Iterator[None]:
    """A window of this size, for as long as the block lasts."""
    # The model's thread and the overlay's must hand Python back well within a frame.
    usual_switch = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        pygame.display.init()
        pygame.display.set_caption("avsim")
        pygame.display.set_mode(size, pygame.RESIZABLE)
        pygame.key.set_repeat(400, 50)
        yield
    finally:
        sys.setswitchinterval(usual_switch)
        pygame.display.quit()


def _prepared(prepare: Callable[[], Screen]) -> Screen | None:
    """Keep the window alive while a run is opened and kernels compile."""
    screen, clock = pygame.display.get_surface(), pygame.time.Clock()
    assert screen is not None
    canvas = Canvas(screen.get_size())
    canvas.fill(canvas.rect, theme.BACKGROUND)
    canvas.text(
        "Starting. The very first time, kernels compile.", canvas.rect.center, "center", size=14
    )
    thread = ThreadPoolExecutor(1, "avsim-start")
    work = thread.submit(prepare)
    thread.shutdown(wait=False)
    while not work.done():
        if pygame.event.get(pygame.QUIT):
            work.add_done_callback(_discard)
            return None
        screen.blit(canvas.surface, (0, 0))
        pygame.display.flip()
        clock.tick(20)
    return work.result()


def _discard(work: Future[Screen]) -> None:
    if work.exception() is None:
        work.result().stage.close()


def _loop(controls: Controls) -> None:
    clock = pygame.time.Clock()
    while controls.is_running:
        present(controls, min(clock.tick(FRAME_RATE) / 1000, _LONGEST_FRAME))
        stage = controls.stage
        if (stage.is_paused or stage.is_at_end) and not stage.is_behind:
            controls.handle(pygame.event.wait(_IDLE_MILLISECONDS))
            clock.tick()
        for event in pygame.event.get():
            controls.handle(event)
