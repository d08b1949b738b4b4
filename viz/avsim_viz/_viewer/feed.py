"""Pictures of a model that someone else steps, such as a training environment."""

from collections import deque
from typing import Any

import numpy as np
import pygame

from avsim import TrafficModel
from avsim._results import Frame
from avsim_viz._viewer.options import checked_options
from avsim_viz._viewer.picture import Screen
from avsim_viz._viewer.source import Contacts, Source, collision_ending
from avsim_viz._viewer.stage import Stage

_KEPT_FRAMES = 600


class Feed(Source):
    """The frames of a model at the times when it was looked at."""

    def __init__(self, model: TrafficModel) -> None:
        super().__init__(model)
        scenario, self._model, self.contacts = model.traffic_scenario, model, Contacts()
        self.start, self.end, self.detectors = 0.0, scenario.duration, scenario.detectors.positions
        self._frames: deque[Frame] = deque(maxlen=_KEPT_FRAMES)
        self.look()

    def look(self) -> None:
        """Take up the model as it is now."""
        model = self._model
        if not self._frames or model.clock > self._frames[-1].time:
            self._frames.append(model.frame())
        self.times = np.array([frame.time for frame in self._frames])
        fresh = model.contacts[len(self.contacts.times) :]
        self.contacts.extend((each.time, each.vehicles) for each in fresh)
        self.ending = collision_ending(model.collision) if model.collision else None

    def recorded(self, index: int) -> Frame:
        return self._frames[index]

    def counts(self, time: float) -> dict[str, int]:
        return self._model.counts


class Film:
    """Draws a model. It follows the `vehicle` if there is one, and else shows the whole road."""

    def __init__(self, model: TrafficModel, vehicle: Any, view: dict[str, Any]) -> None:
        usual: dict[str, Any] = {"size": (1280, 720 if vehicle is None else 320), "charts": False}
        self._feed = Feed(model)
        if vehicle is not None and vehicle in self._feed.recorded(0).vehicle:
            usual |= {"vehicle": vehicle, "follow": "vehicle"}
        options = checked_options(usual | view)
        stage = Stage([self._feed], options, is_patient=True)
        stage.rate = 1.0
        self._screen = Screen(stage, options, in_window=False)

    def picture(self) -> np.ndarray:
        """The model as it is now, as rows of RGB pixels."""
        self._feed.look()
        self._screen.stage.seek(float(self._feed.times[-1]))
        self._screen.draw()
        surface = self._screen.canvas.surface
        pixels = np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8)
        return pixels.reshape(surface.height, surface.width, 3).copy()

    def close(self) -> None:
        """Stop all work in the background."""
        self._screen.stage.close()
