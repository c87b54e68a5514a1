"""A timetable as a user gives it: a table of trips, of calls or of trips by stations, or a feed."""
