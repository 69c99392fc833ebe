"""This package holds the loading kernels, which score placements and pack many loads at once."""
