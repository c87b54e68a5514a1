"""A line, and the network round it, from a GTFS feed."""
