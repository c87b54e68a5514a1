"""What a scenario lets a plan choose: its frequencies, its changes of length, and the routes that are fixed."""
