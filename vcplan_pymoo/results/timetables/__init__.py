"""Timetables put to the test: their tables, their passenger check, their figures, and what to say of them."""
