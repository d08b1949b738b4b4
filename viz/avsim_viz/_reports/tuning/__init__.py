"""The report of a search for gains."""
