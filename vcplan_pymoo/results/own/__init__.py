"""Fronts from any result, and of a user's own problem."""
