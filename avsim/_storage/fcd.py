"""Writes trajectories as SUMO's floating car data (FCD)."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from avsim._controllers import CONTROLLERS
from avsim._frame import Frame
from avsim._storage.recording import Recording

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_fcd(recording: Recording, path: Path) -> None:
    """Write every frame, with the road along the x axis and every digit kept.

    As in SUMO, a position is that of the front bumper, and an angle is in degrees from north.
    Each vehicle has every attribute that SUMO writes by default, since its tools count on them.
    """
    # The lane begins at 0 or behind the last vehicle: SUMO's schema allows no negative `pos`.
    origin = min(frame.x.min(initial=0.0) for frame in recording.frames())
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
        for frame in recording.frames():
            file.write(f'    <timestep time="{float(frame.time)!r}">\n')
            file.writelines(_vehicles(frame, origin))
            file.write("    </timestep>\n")
        file.write("</fcd-export>\n")


def _vehicles(frame: Frame, origin: float) -> Iterator[str]:
    half, heading = np.nan_to_num(frame.length) / 2, np.nan_to_num(frame.heading)
    x = frame.x + half * np.cos(heading)
    numbers = {
        "x": x,
        "y": np.nan_to_num(frame.y) + half * np.sin(heading),
        "angle": 90 - np.degrees(heading),
        "speed": np.abs(frame.speed),  # A size, in SUMO. Noise may make a recorded one negative.
        "pos": x - origin,
        "slope": np.zeros(x.size),
        "acceleration": frame.acceleration,
    }
    rows = np.column_stack(list(numbers.values())).tolist()
    for vehicle, controller, row in zip(frame.vehicle, frame.controller, rows, strict=True):
        name = quoteattr(_NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(vehicle)))
        pairs = zip(numbers, row, strict=True)
        known = " ".join(f'{key}="{value!r}"' for key, value in pairs if value == value)
        kind = CONTROLLERS[controller]
        yield f'        <vehicle id={name} type="{kind}" {known} lane="road_0"/>\n'
