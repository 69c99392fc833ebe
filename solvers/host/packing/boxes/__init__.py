"""These modules pack boxes in a vehicle's cargo space (3D loading)."""
