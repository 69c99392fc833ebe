"""Loading kernels: placement scoring, and packing many loads at once."""
