"""A scenario from its TOML file, or from a planner's own files."""
