"""Late trains: the least times between the events of a timetable, and what follows when some are held."""
