"""This package holds the granular local search, and its moves between depots."""
