"""What is stored of a run or a reference, and how to read it."""
