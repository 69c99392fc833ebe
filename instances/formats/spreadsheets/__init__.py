"""This package builds problems from CSV files as people save them, and from tables in Python."""
