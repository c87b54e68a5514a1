"""The units that work some trips: a quick count, the circulation, and empty runs."""
