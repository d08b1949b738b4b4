"""The paper's settings and printed results, and what avsim assumes where it gives none."""

from dataclasses import dataclass

# From SI to the units of section 4.2.
KM, HOUR, KM_PER_HOUR, PER_KM = 1e3, 3600.0, 1 / 3.6, 1e-3

# Section 4.1, dimensionless.
ACADEMIC_TOLERANCE, TIGHT_TOLERANCE = 1e-4, 1e-8
ACADEMIC_CELL, ACADEMIC_STEP = 0.0178, 0.0033
TABLE_6 = {"particle": 18.65, "nm1": 274.52, "nm2": 171.97}  # s
TIGHT_SECONDS = {"particle": "at most 20", "nm2": "over 7200"}
TABLE_3_A, TABLE_5_MASS = 0.4653, 1.3665

# Section 4.2.
BELT_TOLERANCE, BELT_VISCOSITY = 1e-5, 40.0  # The second is c.
BELT_CELL, ARZ_STEP = 0.04 * KM, 1e-6 * HOUR
BELT_A = 0.2411
TABLE_7 = {102.0: 3388, 70.0: 2229, 30.8: 963}  # veh/h, by v* in km/h.
TABLE_7_ARZ = 963
COVERED = {"automated": (102, 106), "arz": (90, 106)}  # km, after an hour.
TABLE_8 = {"particle": 391.32, "nm1": 2034.76, "nm2": 1602.21, "reduced": 2104.13}  # s

# avsim's choices.
FRICTIONS = (10, 30, 100, 300)  # σ in Figures 10 and 11.
REFINEMENT = 8  # Of particles and cells, in their last panels.
STRETCH = (0.0, 2.0)  # Of x. It holds all that moves in the academic example.
THRESHOLDS = (1e-6, 1e-3, 0.1, 1.0)  # veh/km: readings of "ρ ≠ 0" in (4.18).
THRESHOLD = 0.1
LONG_ARZ_STEP = 1.6e-4 * HOUR  # Near the central scheme's stability limit.
FINE_TOLERANCE = 1e-6  # Of the fast form, where accelerations are shown.
OTHER_MAX_SPEEDS = (105.0, 130.0)  # km/h


@dataclass(frozen=True)
class Effort:
    """The sizes that decide how long the reproduction takes."""

    particles: int = 4500  # On the belt.
    explicit_particles: int = 450  # For Euler-Heun and NM2, whose work grows as the cube of this.
    probe: float = 0.02  # Seconds of the belt over which they are timed with all the particles.
    arz_step: float = ARZ_STEP
    sharp_cells: tuple[float, ...] = (40.0, 20.0, 10.0, 5.0)  # m
