"""This package holds the search components that several methods share, driven from Python."""
