"""This package reads the file formats of public benchmark sets."""
