"""What delays do to a timetable, in figures, tables and words."""
