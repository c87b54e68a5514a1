"""The exact solver, and how close other answers come to it: NumPy and moocore, no pymoo."""
