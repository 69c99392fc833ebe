"""Readers for the file formats of public benchmark sets."""
