"""Each command as one function: it loads, works, writes its files and returns what there is to say."""
