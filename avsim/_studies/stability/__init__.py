"""What can be said of a controller without running it."""
