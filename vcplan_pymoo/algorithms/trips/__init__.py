"""The searches over single trips, and their operators."""
