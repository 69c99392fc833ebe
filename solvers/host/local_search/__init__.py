"""This package holds the granular local search, with its moves for depots and for prizes."""
