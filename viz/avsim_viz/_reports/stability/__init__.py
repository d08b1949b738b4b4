"""The report of a linear analysis."""
