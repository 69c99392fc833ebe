"""This package holds the search methods and the parts that they share. It is not public."""
