"""This package holds the adapters between the searches and the JAX kernels."""
