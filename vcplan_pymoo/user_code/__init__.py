"""Users' own Python: finding it, telling it by its content, and sending it to a worker."""
