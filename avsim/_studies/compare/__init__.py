"""The parts of `compare`: its plan, each kind of solution, their differences and refinement."""
