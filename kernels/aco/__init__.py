"""Ant colony and water drop kernels: transition probabilities, construction and updates."""
