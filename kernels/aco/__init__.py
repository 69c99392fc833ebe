"""This package holds the ant colony and water drop kernels: transitions, construction, updates."""
