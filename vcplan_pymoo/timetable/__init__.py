"""Trips as arrays, and all that follows from them alone: their rules, their passengers and their fleet."""
