"""The model, over arrays of plans: NumPy, no files, no pymoo."""
