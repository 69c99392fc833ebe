"""Search components that several methods share, driven from Python."""
