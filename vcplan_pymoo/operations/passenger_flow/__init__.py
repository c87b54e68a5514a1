"""Passengers put through a list of trips: when they come, how they board, and where they ride."""
