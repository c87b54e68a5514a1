"""Reading scenarios, tables, demand and GTFS feeds."""
