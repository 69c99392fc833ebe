"""This package holds the methods that a user can name, and the registry that lists them."""
