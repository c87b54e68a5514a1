"""From an hourly plan to its trips: the pattern of each period, its spacing, and splicing periods into a day."""
