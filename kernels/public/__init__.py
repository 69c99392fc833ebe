"""This package holds the public kernels, which check their arguments and work on rows."""
