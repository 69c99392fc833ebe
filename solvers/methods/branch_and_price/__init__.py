"""Branch-and-price, which proves what it claims."""
