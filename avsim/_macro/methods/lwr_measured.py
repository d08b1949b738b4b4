"""LWR on the vehicles' own speed-density curve."""

from typing import Any, ClassVar

from avsim._macro.measured import OnOwnCurve
from avsim._macro.methods.lwr import Lwr


class LwrMeasured(OnOwnCurve, Lwr):
    """The first-order model of any controller's traffic."""

    label, rank = "LWR, own curve", 34
    look: ClassVar[Any] = ("#0b7a75", (0, (4, 1.5)), "p")
    description = "the Lighthill-Whitham-Richards model on the vehicles' own speed-density curve."
