"""Granular local search, and moves between depots."""
