"""These modules pack rectangles on a vehicle's floor (2D loading)."""
