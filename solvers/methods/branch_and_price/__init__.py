"""This package implements branch-and-price, which proves a lower bound or optimality."""
