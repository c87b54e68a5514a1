"""Who boards what, and the compiled simulation that moves them."""
