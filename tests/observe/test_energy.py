"""The accelerations that a comparison finds on cells, against the models' equations."""

import numpy as np
import pytest

import avsim


def test_arz_drivers_brake_where_the_traffic_ahead_is_slower():
    """(V - v)/δ - ρ V'(ρ) v_x is greatest where the speed begins its fall of 6 m/s in 200 m."""
    table = b"x,density,speed\n0,0.03,20\n800,0.03,26\n1000,0.03,20\n"
    changes = {"vehicles": {"profile": "start.csv"}, "duration": 0.5, "grid.cell": 2}
    scenario = avsim.load_scenario("ring", changes, files={"start.csv": table})
    crowding = (30 / 33.3) ** 2.34
    wanted = 102 / 3.6 * np.exp(-crowding / 2.34)
    braking = (26 - wanted) / 20 + wanted * crowding * 6 / 200
    history = avsim.compare(scenario, methods="arz").history
    assert history["peak_acceleration"].iloc[0] == pytest.approx(braking, rel=0.01)
