"""Packing boxes in one cargo space (3D loading)."""
