"""Demand from a matrix or a long table, laid on a line."""
