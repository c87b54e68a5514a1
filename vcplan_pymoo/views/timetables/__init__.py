"""A timetable as diagrams, files and a feed."""
