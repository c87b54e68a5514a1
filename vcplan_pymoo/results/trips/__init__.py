"""What `solve` and `pareto` do with `trips=True`, and what they return."""
