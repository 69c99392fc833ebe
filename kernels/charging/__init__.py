"""Battery kernels: the charge scan, and genetic station insertion (PSI)."""
