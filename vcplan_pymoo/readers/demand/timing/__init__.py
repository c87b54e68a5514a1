"""When the rows of a table were counted: its columns of time, filters on them, and periods."""
