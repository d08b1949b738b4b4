"""The numerical experiments of section 4 of the paper."""
