"""This package inserts requests and reloads into routes that are scheduled."""
