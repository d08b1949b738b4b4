"""The report of a fundamental diagram."""
