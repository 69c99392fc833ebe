"""This package holds a run's state for whole-route rules: loading, charging and first echelon."""
