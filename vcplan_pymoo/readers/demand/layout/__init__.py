"""Where in a grid the stations, the header and the counts are."""
