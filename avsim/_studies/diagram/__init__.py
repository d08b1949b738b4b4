"""The fundamental diagram."""
