"""ARZ on the vehicles' own speed-density curve."""

from typing import Any, ClassVar

from avsim._macro.measured import OnOwnCurve
from avsim._macro.methods.arz import Arz


class ArzMeasured(OnOwnCurve, Arz):
    """The second-order model of any controller's traffic."""

    label, rank = "ARZ, own curve", 36
    look: ClassVar[Any] = ("#8e44ad", (0, (1, 2)), "<")
    description = (
        "the Aw-Rascle-Zhang model on the vehicles' own speed-density curve. Speeds return to that "
        "curve in the time arz.relaxation, which is not measured."
    )
