import pytest

from avsim._studies.compare import own_curve, stress


@pytest.fixture
def few_rings(monkeypatch):
    """Coarser measurements, which take a tenth of the time."""
    monkeypatch.setattr(stress, "DENSITIES", 6)
    monkeypatch.setattr(stress, "SEEDS", 1)
    monkeypatch.setattr(own_curve, "VEHICLES", 12)
    monkeypatch.setattr(own_curve, "DURATION", 90.0)
