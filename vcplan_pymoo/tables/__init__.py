"""File formats: any file to a grid of cells, and cells to numbers, names and times. Nothing here knows of railways."""
