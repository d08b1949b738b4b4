"""Making a `Run`, by simulating or by importing, and measuring it."""
