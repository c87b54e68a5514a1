"""Demand as rows: a count for each origin and destination, one trip a row, or one tap a row."""
