"""The adapters between the searches and the JAX kernels."""
