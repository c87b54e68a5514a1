"""Demand that comes from no file: a caller's arrays, and sampled dates."""
