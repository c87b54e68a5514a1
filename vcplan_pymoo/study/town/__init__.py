"""A made-up town with one metro line: its stations, its service and its counts. Nothing here is observed."""
