"""The whole-route rules' state for one run: loading, charging and the first echelon."""
