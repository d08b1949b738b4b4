"""The reports of sweeps and of tuning."""
