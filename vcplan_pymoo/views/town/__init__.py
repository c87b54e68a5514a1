"""The made-up town as the files that an operator would hand over."""
