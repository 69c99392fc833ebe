"""This package holds what surrounds a search: the time limit, Ctrl-C, checkpoints and clusters."""
