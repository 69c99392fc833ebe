"""Ruin and recreate (SISR) with simulated annealing, for a whole population."""
