"""From an experiment's records to the rows of its tables."""
