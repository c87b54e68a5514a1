"""Making new route plans from old ones."""
