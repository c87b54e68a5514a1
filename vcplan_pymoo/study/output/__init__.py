"""An experiment's tables and plots, as a paper prints them."""
