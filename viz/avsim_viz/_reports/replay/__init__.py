"""The report of recorded followers beside simulated ones."""
