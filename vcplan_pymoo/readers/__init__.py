"""What the files mean: grids of cells and GTFS feeds to a scenario."""
