"""Which of the paper's conditions a law k(r, R) meets, judged from its values."""

import html
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats

_SLACK = 1e-3  # In a fitted exponent.


@dataclass(frozen=True)
class LawCheck:
    """The result of `check_law`. It is numerical evidence, not a proof. `print` it for a summary.

    Attributes:
        name: That of the law k(r, R).
        density_ratio: R, the greatest value of r.
        onset_order: Near r = 1, k behaves like (r - 1) to this power.
        pole_order: Near r = R, k behaves like 1/(R - r) to this power.
        is_positive: (2.18): whether k > 0 for all r above 1.

    >>> import avsim
    >>> check = avsim.check_law("paper")
    >>> check.is_unbounded, check.has_barrier
    (True, False)
    """

    name: str
    density_ratio: float
    onset_order: float
    pole_order: float
    is_positive: bool  # (2.18)

    @property
    def is_smooth(self) -> bool:
        """Whether k sets in with zero slope at r = 1, so that it is C¹ as the paper assumes."""
        return self.onset_order > 1 + _SLACK

    @property
    def is_unbounded(self) -> bool:
        """(2.17): the viscosity is infinite at the greatest density."""
        return self.pole_order > _SLACK

    @property
    def has_barrier(self) -> bool:
        """(2.41): the potential is infinite at the greatest density."""
        return self.pole_order > 2 - _SLACK

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def __str__(self) -> str:
        pole = f"k grows like (R - r)^-{self.pole_order:.3g}"
        conditions = {
            "(2.17), infinite viscosity at max_density": (
                self.is_unbounded,
                pole if self.is_unbounded else "k stays bounded",
            ),
            "(2.18), positive above interaction_density": (
                self.is_positive,
                "all interacting neighbours match speeds"
                if self.is_positive
                else "k is 0 at some densities, where neighbours do not match speeds",
            ),
            "(2.41), infinite potential at max_density": (
                self.has_barrier,
                "perfect vehicles that all obey the law never reach max_density"
                if self.has_barrier
                else "energy alone does not keep vehicles from max_density (for that, k must "
                "grow like 1/(R - r)² or faster), and a run that reaches it stops",
            ),
        }
        lines = [f"{self.name} with R = {self.density_ratio:.4g}:"]
        for condition, (holds, meaning) in conditions.items():
            lines.append(f"  {condition}, {'holds' if holds else 'fails'}: {meaning}.")
        if not self.is_smooth:
            lines.append("  k is not smooth at r = 1, as the paper assumes: expect more jerk.")
        lines.append(
            "  As k ≥ 0, the energy of perfect, undisturbed vehicles with one set speed and "
            "rear_weight = 1 never rises."
        )
        return "\n".join(lines)


def judge(name: str, k: Callable[[Floats], Floats], ratio: float) -> LawCheck:
    """Check a law for R = `ratio`, given as a function of an array of r."""
    span = ratio - 1
    first, last = 1 + min(span, 1) * np.array([1e-4, 1e-5]), ratio - span * np.array([1e-7, 1e-9])
    inside = 1 + span * np.linspace(0.002, 0.998, 997)
    onset, pole = _order(first - 1, k(first)), -_order(ratio - last, k(last))
    return LawCheck(name, ratio, onset, pole, bool(np.all(k(inside) > 0)))


def _order(distances: Floats, values: Floats) -> float:
    """The power of the distance with which two values vary."""
    if values.min() <= 0:
        return math.inf
    return math.log(values[1] / values[0]) / math.log(distances[1] / distances[0])
