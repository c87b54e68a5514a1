"""The search for expresses: moves on whole timetables, each of which is dispatched and then scored in full."""
