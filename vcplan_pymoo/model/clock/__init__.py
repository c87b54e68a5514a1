"""Times of day and dates as people write them, and the clock of a scenario's day."""
