"""What every plot is made of: colours, axes, fonts and panels."""
