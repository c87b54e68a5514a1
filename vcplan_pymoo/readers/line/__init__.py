"""A line from tables of stations and sections."""
