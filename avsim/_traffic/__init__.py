"""The fleet: what each vehicle is, where it starts, and where it may enter."""
