"""Packing rectangles on one floor (2D loading)."""
