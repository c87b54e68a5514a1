"""What a user brings to an experiment: problems, indicators and fronts from other software."""
