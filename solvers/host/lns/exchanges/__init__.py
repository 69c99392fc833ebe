"""This package exchanges long parts of routes, which insertions cannot do, and long routes need."""
