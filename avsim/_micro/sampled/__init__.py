"""The engine for sampled control on the plane: any controller, with exact motion in between."""
