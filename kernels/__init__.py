"""Pure JAX functions: arrays in, arrays out, float32 and int32. Not a public interface."""
