"""The compiled part of the search: a draft timetable, which is edited in place and scored only where it changed."""
