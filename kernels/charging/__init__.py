"""This package holds the battery kernels: the charge scan, and station insertion (PSI)."""
