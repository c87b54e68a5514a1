"""What ``solve`` and ``pareto`` return."""
