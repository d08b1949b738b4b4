"""A linear analysis in a few lines, which it gives itself."""

text = str
