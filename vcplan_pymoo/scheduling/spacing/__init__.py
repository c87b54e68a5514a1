"""When the trains of a route plan run: clear of one another, and spaced for the least waiting."""
