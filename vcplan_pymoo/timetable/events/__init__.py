"""The graph of a timetable's least times, and moving trains within it."""
