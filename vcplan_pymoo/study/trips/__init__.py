"""What an experiment over single trips has of its own: its shared starts, and the judging of its runs."""
