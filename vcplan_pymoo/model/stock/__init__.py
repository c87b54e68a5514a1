"""The kinds of rolling stock."""
