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
    """
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
        for frame in recording.frames():
            file.write(f'    <timestep time="{float(frame.time)!r}">\n')
            file.writelines(_vehicles(frame))
            file.write("    </timestep>\n")
        file.write("</fcd-export>\n")


def _vehicles(frame: Frame) -> Iterator[str]:
    half, heading = np.nan_to_num(frame.length) / 2, np.nan_to_num(frame.heading)
    x = frame.x + half * np.cos(heading)
    numbers = {
        "x": x,
        "y": np.nan_to_num(frame.y) + half * np.sin(heading),
        "angle": 90 - np.degrees(heading),
        "speed": frame.speed,
        "pos": np.where(x >= 0, x, np.nan),  # SUMO's schema allows no negative one.
        "acceleration": frame.acceleration,
    }
    rows = np.column_stack(list(numbers.values())).tolist()
    for vehicle, controller, row in zip(frame.vehicle, frame.controller, rows, strict=True):
        name = quoteattr(_NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(vehicle)))
        pairs = zip(numbers, row, strict=True)
        known = " ".join(f'{key}="{value!r}"' for key, value in pairs if value == value)
        kind = CONTROLLERS[controller]
        yield f'        <vehicle id={name} type="{kind}" {known} lane="road_0"/>\n'
