"""Simulated followers behind a recorded leader."""
