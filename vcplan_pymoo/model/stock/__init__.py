"""The kinds of rolling stock, and the trains that can be made of them."""
