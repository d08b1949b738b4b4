"""The bidirectional controller in two dimensions. Its equations are in `_laws/plane.py`."""

import math

from avsim._controllers._spec import Spec
from avsim._layout import Layout

SPEC = Spec(
    name="lane-free",
    label="Lane-free",
    about="Automated vehicles on the plane.",
    colour="#009e73",
    screen_colour="#40cea0",
    dashes=(0, (6, 1.5, 1.5, 1.5)),
    marker="D",
    layouts=(Layout.PLANE,),
    defaults={"viscosity_law": "barrier"},
    is_bounded=True,
    has_forces=True,
    set_speed_limit=lambda control: control.max_speed * math.cos(control.max_heading),
)
