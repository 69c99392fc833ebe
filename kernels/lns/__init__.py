"""This package anneals a whole population by ruin and recreate (SISR)."""
