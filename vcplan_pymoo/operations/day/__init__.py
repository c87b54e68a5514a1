"""One timetable for a whole day: its trips, its empty runs and the work of each unit."""
